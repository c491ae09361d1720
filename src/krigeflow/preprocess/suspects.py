"""Suspects: readings so unlike their neighbours, or their site's past, that each is either a spill or a mistake.

The fields are fitted and kriged without them, and each is shown near its own site while it is the newest there. The
site's next reading may confirm it.
"""

from dataclasses import dataclass, field

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.preprocess.series import Series
from krigeflow.preprocess.transforms import Transform, suits
from krigeflow.readings.rows import MIN_SITES, Rows

_SPREAD = 0.2  # of its size: the least by which a confirmed level is expected to vary
_LEAST_SIZE = 1e-3  # of its departure, so that a level of zero varies too
_PATIENCE = 3  # visits that a site may miss before its suspect leaves the map


@dataclass(frozen=True, eq=False)
class Suspects:
    """With no arguments, none. The arrays have an entry for each suspect, in order of position."""

    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # as indices into the survey
    coords: Floats = field(default_factory=lambda: np.empty((0, 2)))
    values: Floats = field(default_factory=lambda: np.empty(0))
    low: Floats = field(default_factory=lambda: np.empty(0))  # the range of the neighbours' other readings
    high: Floats = field(default_factory=lambda: np.empty(0))
    neighbours: Floats = field(default_factory=lambda: np.empty((0, 0, 2)))  # their positions, the nearest first
    expected: Floats = field(default_factory=lambda: np.empty(0))  # from the neighbours, or from the site's past
    spreads: Floats = field(default_factory=lambda: np.empty(0))  # of the site's next reading; 0 until it is confirmed
    first: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # the first round whose map shows it
    last: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Bools) -> "Suspects":
        return Suspects(**{name: column[which] for name, column in vars(self).items()})

    def in_round(self, number: int) -> "Suspects":
        return self.take((self.first <= number) & (number <= self.last))


def find_suspects(rows: Rows) -> tuple[Bools, Suspects]:
    """Which rows the fields are to do without, and the suspects."""
    series = Series(rows)
    lone, scales = _lone(rows, series), [rows.values]
    if suits("log", rows.values):  # a clean well's rise can be small beside a polluted well's ordinary swings
        scales.append(Transform.fitted("log", rows.values).forward(rows.values))
    jumped, lasted, before = series.jumps(lone, scales)
    found, withheld = np.flatnonzero(lone | jumped), lone | (jumped & ~lasted)

    values, previous, number = rows.values[found], series.previous[found], rows.round[found]
    low, high = series.neighbours_range(found, lone | jumped)
    level = np.where(jumped, before, series.around)[found]
    low, high = np.where(low <= high, low, level), np.where(low <= high, high, level)
    expected = np.where(jumped[found], level, (low + high) / 2)
    departures, steps = np.abs(values - expected), np.abs(values - rows.values[previous])
    confirmed = (previous >= 0) & (lone | jumped)[previous] & (steps < departures)
    # A well that fell from 500 to 7 varies as a well of 7 does.
    sizes = np.maximum(np.abs(values), high - low).clip(_LEAST_SIZE * departures, departures)
    following = np.searchsorted(series.keys, series.keys[found], "right").clip(max=len(rows) - 1)
    is_replaced = (rows.site[following] == rows.site[found]) & (rows.round[following] > number)
    patience = np.where(previous < 0, 0, _PATIENCE * (number - rows.round[previous]))
    last = np.where(confirmed, len(rows.rounds), number + patience)
    return withheld & _leaves_enough(rows, withheld), Suspects(
        rows=rows.origin[found],
        coords=rows.coords[found],
        values=values,
        low=low,
        high=high,
        neighbours=series.coords[series.near[rows.site[found]]],
        expected=expected,
        spreads=np.where(confirmed, np.maximum(steps / np.sqrt(2), _SPREAD * sizes), 0.0),
        first=number,
        last=np.where(is_replaced, np.minimum(rows.round[following] - 1, last), last),
    )


def _lone(rows: Rows, series: Series) -> Bools:
    """A gross suspect can hide a lesser one, so the search is repeated."""
    lone = np.zeros(len(rows), bool)
    while (found := series.lone()).any():
        more = lone.copy()
        more[~lone] = found
        if not _leaves_enough(rows, more):
            break
        lone, series = more, Series(rows.take(~more))
    return lone


def _leaves_enough(rows: Rows, withheld: Bools) -> bool:
    sites, rounds = (np.count_nonzero(np.bincount(each[~withheld])) for each in (rows.site, rows.round))
    return bool(sites >= MIN_SITES - 1 and rounds >= min(len(rows.rounds), 2))
