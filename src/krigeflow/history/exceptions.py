"""Readings that stand far out from their neighbours or from their site's past.

The fields are fitted and kriged without them, and each is shown near its own site while it is the newest there. It is
a suspect until the site's next reading confirms it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.preprocess.suspects import Suspects, departure_limit, nearest_sites
from krigeflow.preprocess.transforms import Transform, suits
from krigeflow.readings.rounds import Rounds
from krigeflow.readings.samples import MIN_SITES, Rows

_OWN = 3  # earlier readings, whose median predicts the next
_USUAL_STEPS, _BEYOND_USUAL = 8, 5.0  # a jump is this many times the median of the site's last steps
_LARGE = 0.95  # the quantile of a site's departures that stands for its large ones
_NEW_LEVEL = 6  # readings; after so many, a jump has become the site's level and the model takes it in
_SPREAD = 0.2  # of its size: the least by which a confirmed level is expected to vary
_LEAST_SIZE = 1e-3  # of its departure, so that a level of zero varies too
_PATIENCE = 3  # visits that a site may miss before its suspect leaves the map


@dataclass(frozen=True, eq=False)
class Exceptions:
    readings: Suspects
    first: Ints  # the first round whose map shows each
    last: Ints

    def in_round(self, number: int) -> tuple[Suspects, Suspects]:
        """The suspects, and the confirmed ones."""
        shown, confirmed = (self.first <= number) & (number <= self.last), self.readings.spreads > 0
        return self.readings.take(shown & ~confirmed), self.readings.take(shown & confirmed)


def separate_exceptions(rows: Rows, times: Floats, rounds: Rounds) -> tuple[Rows, Exceptions]:
    """The rows that the fields are kriged from, and the exceptions."""
    order = np.lexsort((times, rows.site))
    series = _Series(rows.merged().coords, rows.site[order], rounds.numbers(times[order]), rows.values[order])
    lone, around = series.lone_readings()
    jumped, lasted, before = series.jumps(lone, around)
    found = np.flatnonzero(lone | jumped)
    withheld = np.isin(np.arange(len(rows)), order[lone | (jumped & ~lasted)])
    if len(np.unique(rows.site[~withheld])) < MIN_SITES or not np.ptp(rounds.numbers(times[~withheld])):
        withheld[:] = False

    values, expected = series.values[found], np.where(jumped, before, around)[found]
    previous = series.previous[found]
    again = (
        (previous >= 0)
        & (lone | jumped)[previous]
        & (np.abs(values - series.values[previous]) < np.abs(values - expected))
    )
    low, high = series.neighbours_range(found, lone | jumped)
    # A well that fell from 500 to 7 varies as a well of 7 does.
    departures = np.abs(values - expected)
    sizes = np.maximum(np.abs(values), high - low).clip(_LEAST_SIZE * departures, departures)
    spreads = np.maximum(np.abs(values - series.values[previous]) / np.sqrt(2), _SPREAD * sizes)
    number = series.round[found]
    following = np.append(series.keys, np.iinfo(np.int64).max)[
        np.searchsorted(series.keys, series.keys[found], "right")
    ]
    replaced = np.where(following // series.rounds == series.site[found], following % series.rounds, len(rounds))
    patience = np.where(previous < 0, 0, _PATIENCE * (number - series.round[previous]))
    readings = Suspects(
        rows=rows.origin[order[found]],
        points=rows.points(order[found]),
        values=values,
        low=np.where(low <= high, low, expected),
        high=np.where(low <= high, high, expected),
        neighbours=series.coords[series.near[series.site[found]]],
        expected=expected,
        spreads=np.where(again, spreads, 0.0),
    )
    last = np.minimum(replaced - 1, np.where(again, len(rounds), number + patience))
    return rows.take(~withheld), Exceptions(readings, first=number, last=last)


class _Series:
    """Readings in order of site and time."""

    def __init__(self, coords: Floats, site: Ints, number: Ints, values: Floats) -> None:
        self.coords, self.site, self.round, self.values = coords, site, number, values
        self.near, self.rounds = nearest_sites(coords, np.arange(len(coords))), int(number.max()) + 1
        self.keys = site * self.rounds + number
        self.previous = self._as_of(site, number - 1)  # the site's last reading of an earlier round
        self.beside = self._as_of(self.near[site], number[:, None])  # each neighbour's newest

    def _as_of(self, sites: Ints, number: Ints) -> Ints:
        found = np.searchsorted(self.keys, sites * self.rounds + number, side="right") - 1
        return np.where((found >= 0) & (self.site[found] == sites), found, -1)

    def _earlier(self, of: Floats, count: int) -> Floats:
        """The last few of the site's earlier rounds; NaN where there are fewer."""
        at = self.previous[:, None] - np.arange(count)
        return np.where(
            (self.previous[:, None] >= 0) & (at >= 0) & (self.site[at.clip(0)] == self.site[:, None]),
            of[at.clip(0)],
            np.nan,
        )

    def _too_far(self, departures: Floats) -> Bools:
        sizes = pd.Series(np.abs(departures)).where(departures != 0)
        large = sizes.groupby(self.site).quantile(_LARGE, interpolation="higher").dropna().to_numpy()
        return np.asarray(np.abs(departures) > departure_limit(large))

    def neighbours_range(self, which: Ints, passed_over: Bools) -> tuple[Floats, Floats]:
        beside = self.beside[which]
        absent = (beside < 0) | passed_over[beside]
        return np.where(absent, np.inf, self.values[beside]).min(axis=1), np.where(
            absent, -np.inf, self.values[beside]
        ).max(axis=1)

    def lone_readings(self) -> tuple[Bools, Floats]:
        """Those that would be suspects in a survey of one date; and the median of each reading's neighbours."""
        around = _median(np.where(self.beside < 0, np.nan, self.values[self.beside]), at_least=MIN_SITES - 1)
        lone = self._too_far(self.values - around)
        while len(found := np.flatnonzero(lone)):
            low, high = self.neighbours_range(found, lone)
            apart = (low <= high) & (np.maximum(self.values[found] - high, low - self.values[found]) > high - low)
            if apart.all():
                break
            lone[found[~apart]] = False
        return lone, around

    def jumps(self, lone: Bools, around: Floats) -> tuple[Bools, Bools, Floats]:
        """The first readings at a level far from the site's past; those whose level lasted; and the level before.

        A clean well's rise can be small beside a polluted well's ordinary swings, so ratios are tested too.
        """
        scales = [self.values]
        if suits("log", self.values):
            scales.append(Transform.fitted("log", self.values).forward(self.values))
        starts, before = (
            np.any([self._sudden(each) for each in scales], axis=0),
            _median(self._earlier(self.values, _OWN)),
        )
        # One lone reading at the start of a site's record is no level to jump from.
        were_lone = self._earlier(lone.astype(float), _OWN)
        rests_on_one = (np.nansum(were_lone, axis=1) == 1) & (_median(were_lone) > 0)
        starts &= ~(rests_on_one & (np.abs(self.values - around) < np.abs(self.values - before)))
        (jumped, lasted), done = np.zeros((2, len(starts)), bool), -1
        ends = np.searchsorted(self.site, self.site, side="right")
        for start in np.flatnonzero(starts).tolist():
            level, later = before[start], self.values[start : min(ends[start], start + _NEW_LEVEL)]
            # Going back to where the site was, after a reading that stood out, is no second jump.
            returned = jumped[start - 1] and abs(later[0] - before[start - 1]) < abs(later[0] - level)
            if start > done and not returned:
                length = int(np.cumprod((later - level) / (later[0] - level or np.inf) > 0.5).sum())
                done = start + length - 1
                jumped[start : done + 1], lasted[start : done + 1] = True, length == _NEW_LEVEL
                before[start : done + 1] = level
        return jumped, lasted, before

    def _sudden(self, values: Floats) -> Bools:
        steps = values - _median(self._earlier(values, _OWN))
        since = self.round[self.beside] > self.round[self.previous][:, None]
        shared = np.nan_to_num(_median(np.where((self.beside >= 0) & since, steps[self.beside], np.nan), at_least=_OWN))
        # What the neighbours did excuses a step in the same direction, but a site that stayed put did not jump.
        departures = np.where(np.abs(steps - shared) < np.abs(steps), steps - shared, steps)
        usual = _median(self._earlier(np.abs(departures), _USUAL_STEPS), at_least=_OWN)
        return self._too_far(departures) & ~(np.abs(departures) < _BEYOND_USUAL * usual)


def _median(columns: Floats, at_least: int = 1) -> Floats:
    """Of each row's numbers, passing over NaN."""
    ordered, count, rows = np.sort(columns, axis=1), np.isfinite(columns).sum(axis=1), np.arange(len(columns))
    return np.where(
        count < at_least, np.nan, (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2 - (count == 0)]) / 2
    )
