"""Horizons: groups of depths that lie close together. Depth itself is continuous."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats, Ints

_FEWEST, _MOST = 8, 200
_PER_READING = 1.5  # horizons, for each depth of the usual profile


@dataclass(frozen=True, eq=False)
class Horizons:
    """They are to depth what rounds are to time: the targets of one horizon choose among the same readings."""

    depths: Floats  # the middle one of each

    @classmethod
    def of(cls, sites: Ints, depths: Floats) -> "Horizons":
        """Each holds about as many readings as the next."""
        per_site = np.bincount(np.unique(sites + 1j * depths).real.astype(np.int64))
        count, distinct = int(np.clip(_PER_READING * np.median(per_site), _FEWEST, _MOST)), np.unique(depths)
        if len(distinct) <= count:
            return cls(distinct)
        middles = np.unique(np.quantile(depths, (np.arange(count) + 0.5) / count, method="lower"))
        return cls(middles if len(middles) > 1 else distinct[[0, -1]])

    def __len__(self) -> int:
        return len(self.depths)

    def positions(self, depths: Floats) -> Floats:
        """Counted in horizons. Beyond the first and the last they run on toward half a horizon more."""
        inside = np.interp(depths, self.depths, np.arange(len(self)))
        beyond = (depths - depths.clip(self.depths[0], self.depths[-1])) * len(self) / (np.ptp(self.depths) or 1)
        return np.asarray(inside + 0.49 * beyond / (1 + np.abs(beyond)))

    def numbers(self, depths: Floats) -> Ints:
        return np.asarray(np.round(self.positions(depths)), np.int64)


ONE_HORIZON = Horizons(np.zeros(1))  # of a survey that has no axis of depth
