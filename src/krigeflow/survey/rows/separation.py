"""Whether a column parts neighbouring sites: those in different groups differ far more than those in the same one.

Among each site's five nearest, the steady step between the groups must be 1.3 times the mean difference within a group,
and no shuffle of the groups may give more. Groups of under five sites, groups that each have their own ground, and
classes of the value itself do not count. Under a heading such as aquifer, species, depth or year, 0.9 times is enough,
wherever they lie. Groups that are only numbered need twice the difference.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from krigeflow.arrays import Floats, Ints

_NEIGHBOURS = 5
_SITES = 4000  # are enough to tell
_SHUFFLES = 500  # of the groups among the sites; a false alarm is rarer than one in this many
_FEW = 6  # pairs


@dataclass(frozen=True, eq=False)
class Contrast:
    """How a column divides the differences between neighbours."""

    values: Floats  # of each site
    groups: Ints
    pairs: Ints  # shape (2, n)

    @classmethod
    def of(cls, coords: Floats, site: Ints, values: Floats, group: Ints) -> "Contrast":
        rows = pd.DataFrame({"site": site, "group": group, "value": values, "x": coords[:, 0], "y": coords[:, 1]})
        sites = rows[group >= 0].groupby(["site", "group"], as_index=False).mean()
        sites = sites.sample(min(len(sites), _SITES), random_state=0)
        points, count = sites[["x", "y"]].to_numpy(), min(_NEIGHBOURS, len(sites) - 1)
        near = KDTree(points).query(points, range(2, count + 2))[1] if count > 0 else np.empty((len(sites), 0), int)
        pairs = np.array([np.repeat(np.arange(len(sites)), near.shape[1]), near.ravel()])
        return cls(sites.value.to_numpy(), sites.group.to_numpy(), pairs)

    def ratio(self, groups: Ints | None = None) -> float:
        """The steady step between neighbours of different groups, over the mean difference within a group.

        Each group gets a level, by least squares on the neighbours' differences. Noise gives no steady step.
        """
        first, second = (self.groups if groups is None else groups)[self.pairs]
        differs, gaps = first != second, self.values[self.pairs[0]] - self.values[self.pairs[1]]
        if min(differs.sum(), (~differs).sum()) < _FEW or not gaps.any():
            return 0.0
        levels = np.eye(self.groups.max() + 1)
        steps = levels[first[differs]] - levels[second[differs]]
        step = np.abs(steps @ np.linalg.lstsq(steps.T @ steps, steps.T @ gaps[differs], rcond=1e-9)[0]).mean()
        return float(step / max(np.abs(gaps[~differs]).mean(), 0.01 * np.abs(gaps).mean()))

    @property
    def is_interleaved(self) -> bool:
        """The groups lie among each other. Where each has its own ground, a step between them belongs on the map."""
        by_chance = 1 - (pd.Series(self.groups).value_counts(normalize=True) ** 2).sum()
        return bool((self.groups[self.pairs[0]] != self.groups[self.pairs[1]]).mean() > 0.5 * by_chance)

    def is_graded(self, slack: float) -> bool:
        """The groups are bands of the value itself: each starts where the last one ends, but for a share of a step."""
        bands = pd.Series(self.values).groupby(self.groups).agg(["min", "median", "max"]).sort_values("median")
        low, middle, high = bands.to_numpy().T
        gaps = low[1:] - high[:-1]
        return bool(((gaps >= 0) & (gaps < slack * np.diff(middle))).all())

    @property
    def is_no_chance(self) -> bool:
        ratio, random = self.ratio(), np.random.default_rng(0)
        shuffled = (random.permutation(self.groups) for _ in range(_SHUFFLES))
        return not any(self.ratio(each) > ratio * (1 + 1e-9) for each in shuffled)


def on_even_scale(values: Floats) -> Floats:
    """Logarithms, unless some values are negative, so that a few high readings do not decide."""
    if values.min() < 0 or not values.any():
        return values
    return np.log(values + 0.05 * np.median(values[values > 0]))
