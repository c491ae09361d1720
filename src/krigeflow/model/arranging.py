"""The stages that put a variable's readings on the model's axes, and find out which recipes suit them."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Ints
from krigeflow.model.secondary import Secondary
from krigeflow.observations.counted import Counted
from krigeflow.observations.decades import span_decades
from krigeflow.observations.transforms import TRANSFORMS, suits
from krigeflow.preprocess.seasons import has_seasons
from krigeflow.preprocess.structure import has_structure
from krigeflow.readings.record import Readings
from krigeflow.readings.rounds import Rounds, as_days
from krigeflow.readings.sites import check_sites

SITES_TO_CHOOSE = 15  # with fewer, validation is noise


@dataclass(frozen=True, eq=False)
class Arrangement:
    """What became of the caller's readings. The arrays hold indices into them."""

    rows: int
    sites: int
    repeats: Ints  # identical to an earlier one
    shared: Ints  # averaged with others
    rounds: Rounds | None  # if dates are to be mapped
    spans_decades: bool


@dataclass(frozen=True, eq=False)
class Examined:
    readings: Readings  # without the outliers
    spans_decades: bool
    has_structure: bool  # a test found nearby samples more alike than distant ones, or covariates may explain them
    transforms: tuple[str, ...]  # those that the values allow
    secondary: tuple[Secondary, ...] = ()  # those that may help, the most telling first

    @property
    def are_counts(self) -> bool:
        return isinstance(self.readings.observation, Counted)


def arrange(given: Readings, in_time: bool = False) -> tuple[Readings, Arrangement]:
    """Without `in_time`, a site's readings of several dates are averaged."""
    distinct, rounds = given.arranged(), None
    check_sites(distinct.sites)
    if in_time and given.dates is not None:
        readings = distinct.in_time(rounds := Rounds.of(given.coords, as_days(given.dates)))
        if has_seasons(readings):
            readings = replace(readings, rounds=(rounds := replace(rounds, seasonal=True)))
    else:
        readings = distinct if isinstance(given.observation, Counted) else distinct.over_a_period()
    pooled = readings if rounds else distinct
    return readings, Arrangement(
        rows=len(given),
        sites=readings.sites,
        repeats=np.flatnonzero(np.bincount(distinct.origin, minlength=len(given)) == 0),
        shared=np.sort(pooled.origin[np.bincount(pooled.visit)[pooled.visit] > 1]),
        rounds=rounds,
        spans_decades=not isinstance(given.observation, Counted)
        and span_decades(readings.observation, few=readings.sites < SITES_TO_CHOOSE),
    )


def examine(readings: Readings, spans_decades: bool) -> Examined:
    values = readings.values
    return Examined(
        readings=readings,
        spans_decades=spans_decades and suits("log", values),
        has_structure=has_structure(readings.merged()) or bool(readings.covariates.size and np.ptp(values)),
        transforms=tuple(name for name in TRANSFORMS if suits(name, values)),
    )
