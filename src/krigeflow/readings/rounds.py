"""Rounds: groups of dates that lie close together. Time itself is continuous, and counted in days since 1970."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from krigeflow.arrays import Dates, Floats, Ints

ROUNDS_TO_LEARN = 3  # with fewer, only each site's newest reading is used
YEAR = 365.2425  # days

_DAY = 86_400  # seconds
_LONGEST_GAP, _LONGEST_ROUND = 1 / 3, 1 / 2  # of the usual time between two visits to a site
_REVISITED = 0.1  # with a smaller share of revisits, the gaps between the dates say more about the rounds
_FEWEST_REPEATED = 3  # sites that are read again on one date; fewer are loggers or checks, and start no round
_INTERLEAVED = 0.3  # of the sites have their nearest neighbour in another round; two random rounds give a half


def as_days(dates: Dates) -> Floats:
    return np.asarray(dates.astype("datetime64[s]").view(np.int64) / _DAY)


def as_date(days: float) -> np.datetime64:
    return np.datetime64(round(days * _DAY), "s")


def spell_day(days: float) -> str:
    return str(as_date(days)).removesuffix("T00:00:00")


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)])


def _repeated_since(dates: Floats, times: Floats, revisits: Floats, before: Floats) -> Floats:
    """For each date, the latest time since which most of its sites have been read already; −inf if there is none.

    A round ends when its sites are read again, as when a yearly programme turns weekly after a spill.
    """
    order, counts = np.lexsort((-before, revisits)), np.bincount(np.searchsorted(dates, times))
    at = np.searchsorted(revisits[order], dates) + np.maximum(counts // 2, _FEWEST_REPEATED - 1)
    enough, found = at < np.searchsorted(revisits[order], dates, side="right"), np.full(len(dates), -np.inf)
    found[enough] = before[order][at[enough]]
    return found


@dataclass(frozen=True, eq=False)
class Rounds:
    starts: Floats  # the time of each round's first reading
    ends: Floats  # and of its last
    interval: float  # the usual time between two visits to a site
    seasonal: bool = False  # whether the readings show an annual cycle

    @classmethod
    def of(cls, coords: Floats, times: Floats) -> "Rounds":
        order = np.lexsort((times, coords[:, 1], coords[:, 0]))
        steps, moved = np.diff(times[order]), np.diff(coords[order], axis=0).any(axis=1)
        again, dates = ~moved & (steps > 0), np.unique(times)
        if len(dates) == 1:
            return cls(dates, dates, 0.0)
        is_network = again.sum() >= _REVISITED * (moved.sum() + 1)
        if is_network:  # each site counts once, or a single logger would set the pace for all wells
            site = moved.cumsum()[again]
            interval = _weighted_median(steps[again], 1 / np.bincount(site)[site])
        else:  # the gap in which half of all the time passes
            interval = _weighted_median(np.diff(dates), np.diff(dates))
        repeated = _repeated_since(dates, times, times[order][1:][again], times[order][:-1][again]).tolist()
        first, listed = [0], dates.tolist()
        for at in range(1, len(listed)):
            since_last, since_first = listed[at] - listed[at - 1], listed[at] - listed[first[-1]]
            is_late = since_last > _LONGEST_GAP * interval or since_first > _LONGEST_ROUND * interval
            if is_late or repeated[at] >= listed[first[-1]]:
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
        return np.searchsorted(self.starts[1:], times, side="right")

    def locate(self, time: float) -> tuple[int, float]:
        """The last round that a map of this time may use, and the time to krige at.

        A bare date stands for its whole day, unless the rounds are less than a day apart.
        """
        whole_day = time % 1 == 0 and not 0 < self.interval < _LONGEST_ROUND
        last = max(int(np.searchsorted(self.starts, time + whole_day * (1 - 0.5 / _DAY), side="right")) - 1, 0)
        return last, max(time, float(self.starts[last]))


ONE_ROUND = Rounds(np.zeros(1), np.zeros(1), 0.0)  # of a survey that has no axis of time
