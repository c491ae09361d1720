"""Suspects: readings so unlike their neighbours, or their site's past, that each is either a spill or a mistake.

The fields are fitted and kriged without them, and each is shown near its own site while it is the newest there. The
site's next reading may confirm it.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.geometry import spacing
from krigeflow.observations.decades import floor_of
from krigeflow.observations.normal import Normal
from krigeflow.observations.transforms import Transform, suits
from krigeflow.outliers.series import NEIGHBOURS, Series
from krigeflow.readings.record import Readings
from krigeflow.readings.sites import MIN_SITES

_REACH = 4  # a correction ends at the distance of this neighbour, counted from the nearest
_NAMED_FACTOR = 100.0
_EXPLAINED = 4.0  # standard errors: a reading that says how rough it is may depart so far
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
    reaches: Floats = field(default_factory=lambda: np.empty(0))  # of its correction; 0 if the fields show it
    jumped: Bools = field(default_factory=lambda: np.empty(0, bool))  # from its site's past
    doubted: Floats = field(default_factory=lambda: np.empty(0))  # the time from which it is out of date
    first: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # the first round whose map shows it
    last: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    horizons: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # the only one whose maps show it
    limits: Floats = field(default_factory=lambda: np.empty(0))  # if it is known only by a limit, that; else NaN
    above: Bools = field(default_factory=lambda: np.empty(0, bool))  # it lies above that limit
    floors: Floats = field(default_factory=lambda: np.empty(0))  # the usual detection limit; −inf if there is none

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Bools) -> "Suspects":
        return Suspects(**{name: column[which] for name, column in vars(self).items()})

    def spell(self, number: int, level: float | None = None) -> str:
        """A suspect's reading as it was reported, such as `<0.5`; or a level that it was compared with."""
        if level is not None:
            floor = self.floors[number]
            return f"<{floor:.6g}" if level <= floor or np.isclose(level, floor, 1e-9, 0) else f"{level:.6g}"
        if np.isnan(self.limits[number]):
            return f"{self.values[number]:.6g}"
        return f"{'>' if self.above[number] else '<'}{self.limits[number]:.6g}"

    def in_slice(self, number: int, horizon: int | None) -> "Suspects":
        """Those of a round, and of one horizon or all."""
        return self.take(
            (self.first <= number) & (number <= self.last) & ((self.horizons == horizon) | (horizon is None))
        )


def find_suspects(readings: Readings, spans_decades: bool = False) -> tuple[Bools, Suspects]:
    """Which readings the fit is to do without, and the suspects. A reading is compared with those of its horizon."""
    if len(readings.horizons) == 1:
        return _in_one_horizon(readings, spans_decades)
    withheld, found = np.zeros(len(readings), bool), []
    for horizon in range(len(readings.horizons)):
        if len(own := readings.take(readings.horizon == horizon)) and own.sites > NEIGHBOURS:
            withheld[readings.horizon == horizon], suspects = _in_one_horizon(
                own, spans_decades and bool(own.values.any())
            )
            found.append(vars(suspects).values())
    return withheld, Suspects(*map(np.concatenate, zip(*found, strict=True)))


def _in_one_horizon(readings: Readings, spans_decades: bool) -> tuple[Bools, Suspects]:
    # All below the usual detection limit count as equal.
    floor = floor_of(readings.observation) if spans_decades else readings.observation.usual_limit
    plain = np.maximum(readings.values, floor)
    judged = replace(readings, observation=Normal.of(np.log(plain) if spans_decades else plain))
    series, scales = Series(judged), [judged.values]
    if suits("log", plain) and not spans_decades:  # a clean well's rise can be small beside a polluted well's swings
        scales.append(Transform.fitted("log", plain).forward(plain))
    lone = _lone(judged, series)
    usual = np.exp(series.around) if spans_decades else series.around
    lone &= (plain - usual) ** 2 > _EXPLAINED**2 * readings.observation.noise
    if spans_decades:  # a well that stands out again and again is the plume
        lone &= np.bincount(readings.site, lone)[readings.site] < 2
    jumped, lasted, before = series.jumps(lone, scales)
    withheld, corrected = lone | (jumped & ~lasted), lone | jumped
    if spans_decades:  # a plume's front is no rare event among logarithms, and the fields can follow it. It is named
        named, _, earlier = series.jumps(lone, scales, least=np.log(_NAMED_FACTOR))
        jumped, before = jumped | named, np.where(jumped, before, earlier)
    found = np.flatnonzero(lone | jumped)

    values, previous, number = readings.values[found], series.previous[found], readings.round[found]
    low, high = series.neighbours_range(found, corrected)
    level = np.where(jumped, before, series.around)[found]
    low, high = np.where(low <= high, low, level), np.where(low <= high, high, level)
    low, high, level = np.exp([low, high, level]) if spans_decades else (low, high, level)
    expected = np.where(jumped[found], level, (low + high) / 2)
    departures, steps = np.abs(values - expected), np.abs(values - readings.values[previous])
    own = judged.values[found]
    is_nearer = np.abs(own - judged.values[previous]) < np.abs(own - (np.log(expected) if spans_decades else expected))
    confirmed = (previous >= 0) & (lone | jumped)[previous] & is_nearer
    # A well that fell from 500 to 7 varies as a well of 7 does.
    sizes = np.maximum(np.abs(values), high - low).clip(_LEAST_SIZE * departures, departures)
    following = np.searchsorted(series.keys, series.keys[found], "right").clip(max=len(readings) - 1)
    is_replaced = (readings.site[following] == readings.site[found]) & (readings.round[following] > number)
    patience = np.where(previous < 0, 0, _PATIENCE * (number - readings.round[previous]))
    last = np.where(confirmed, len(readings.rounds), number + patience)
    neighbours = series.coords[series.near[readings.site[found]]]
    distances = np.hypot(*(neighbours - readings.coords[found, None]).T).T
    # Until it is confirmed, a jump speaks only for the ground that is its site's own.
    own_ground = np.minimum(distances[:, 0], spacing(series.coords)) / 2 if jumped.any() else 0.0
    reaches = np.where(jumped[found] & ~confirmed, own_ground, distances[:, :_REACH][:, -1])
    # A low suspect must not clear a site that another reading of the same round shows to be high.
    is_outvoted = (values < expected) & np.isin(series.keys[found], series.keys[~(lone | jumped)])
    least, most = readings.observation.ends
    return withheld & _leaves_enough(readings, withheld), Suspects(
        rows=readings.origin[found],
        coords=readings.coords[found],
        values=values,
        low=low,
        high=high,
        neighbours=neighbours,
        expected=expected,
        spreads=np.where(confirmed & ~is_outvoted, np.maximum(steps / np.sqrt(2), _SPREAD * sizes), 0.0),
        reaches=np.where(corrected[found], reaches, 0.0),
        jumped=jumped[found],
        doubted=np.where(is_outvoted, -np.inf, readings.rounds.ends[number] + (readings.rounds.interval / 2 or np.inf)),
        first=number,
        last=np.where(is_replaced, np.minimum(readings.round[following] - 1, last), last),
        horizons=readings.horizon[found],
        limits=np.select([np.isinf(least), np.isinf(most)], [most, least], np.nan)[found],
        above=np.isinf(most[found]) & np.isfinite(least[found]),
        floors=np.full(len(found), readings.observation.usual_limit),
    )


def _lone(readings: Readings, series: Series) -> Bools:
    """A gross suspect can hide a lesser one, so the search is repeated."""
    lone = np.zeros(len(readings), bool)
    while (found := series.lone()).any():
        more = lone.copy()
        more[~lone] = found
        if not _leaves_enough(readings, more):
            break
        lone, series = more, Series(readings.take(~more))
    return lone


def _leaves_enough(readings: Readings, withheld: Bools) -> bool:
    sites, rounds = (np.count_nonzero(np.bincount(each[~withheld])) for each in (readings.site, readings.round))
    return bool(sites >= MIN_SITES - 1 and rounds >= min(len(readings.rounds), 2))
