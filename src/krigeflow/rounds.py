"""Rounds: groups of dates that lie close together. Time itself is continuous, and counted in days since 1970."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from krigeflow.arrays import Dates, Floats, Ints

_DAY = 86_400  # seconds
_LONGEST_GAP, _LONGEST_ROUND = 1 / 3, 1 / 2  # of the usual time between two visits to a site
_REVISITED = 0.1  # with a smaller share of revisits, the gaps between the dates say more about the rounds
_INTERLEAVED = 0.3  # of the sites have their nearest neighbour in another round; two random rounds give a half


def as_days(dates: Dates) -> Floats:
    return np.asarray(dates.astype("datetime64[s]").view(np.int64) / _DAY)


def as_date(days: float) -> np.datetime64:
    return np.datetime64(round(days * _DAY), "s")


def spell_day(days: float) -> str:
    return str(as_date(days)).removesuffix("T00:00:00")


@dataclass(frozen=True, eq=False)
class Rounds:
    starts: Floats  # the time of each round's first reading
    ends: Floats  # and of its last
    interval: float  # the usual time between two visits to a site

    @classmethod
    def of(cls, coords: Floats, times: Floats) -> "Rounds":
        order = np.lexsort((times, coords[:, 1], coords[:, 0]))
        steps, moved = np.diff(times[order]), np.diff(coords[order], axis=0).any(axis=1)
        revisits, dates = steps[~moved & (steps > 0)], np.unique(times)
        if len(dates) == 1:
            return cls(dates, dates, 0.0)
        is_network = len(revisits) >= _REVISITED * (moved.sum() + 1)
        gaps = np.sort(np.diff(dates))
        # With no revisits, the gap in which half of all the time passes.
        interval = float(np.median(revisits) if is_network else gaps[np.searchsorted(gaps.cumsum(), gaps.sum() / 2)])
        first, listed = [0], dates.tolist()
        for at in range(1, len(listed)):
            since_last, since_first = listed[at] - listed[at - 1], listed[at] - listed[first[-1]]
            if since_last > _LONGEST_GAP * interval or since_first > _LONGEST_ROUND * interval:
                first.append(at)
        rounds = cls(dates[first], dates[np.append(first[1:], len(dates)).astype(int) - 1], interval)
        return rounds if is_network or rounds._interleave(coords, times) else cls(dates[:1], dates[-1:], 0.0)

    def _interleave(self, coords: Floats, times: Floats) -> bool:
        """A crew that works its way across the area makes one round, however many days it takes."""
        number, nearest = self.numbers(times), KDTree(coords).query(coords, [2])[1][:, 0]
        return bool((number != number[nearest]).mean() >= _INTERLEAVED)

    def __len__(self) -> int:
        return len(self.starts)

    def numbers(self, times: Floats) -> Ints:
        """The round of each reading."""
        return np.searchsorted(self.starts, times, side="right") - 1

    def locate(self, time: float) -> tuple[int, float]:
        """The last round that a map of this time may use, and the time to krige at.

        A bare date stands for its whole day, unless the rounds are less than a day apart.
        """
        whole_day = time % 1 == 0 and not 0 < self.interval < _LONGEST_ROUND
        last = max(int(np.searchsorted(self.starts, time + whole_day * (1 - 0.5 / _DAY), side="right")) - 1, 0)
        return last, max(time, float(self.starts[last]))
