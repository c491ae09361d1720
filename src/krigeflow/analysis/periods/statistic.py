"""`--statistic`: a period's readings become one figure for each site, which is mapped like a single survey."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from krigeflow.analysis.compliance.exceedances import dates_of, first_past_of_each_period, without_copies
from krigeflow.analysis.compliance.limits import UNKNOWN, limits_of, reading_limits
from krigeflow.analysis.periods.coverage import Coverage
from krigeflow.analysis.periods.period_means import is_finer_than_a_day
from krigeflow.analysis.periods.site_figures import ENOUGH, SiteFigures, stand_ins
from krigeflow.arrays import Bools, Floats, Ints, group_starts
from krigeflow.errors import InputError
from krigeflow.raster.layers import Layers
from krigeflow.raster.settings import TIMES_OVER, MapSettings
from krigeflow.readings.rounds import Rounds, as_days
from krigeflow.survey.record import Survey
from krigeflow.survey.settings import ReadingSettings

Figure = Callable[[Floats, Ints], Floats]  # from values in rising order within each site, and where each site starts

_COMPARED = 20  # the sites with the fewest gaps, on which another site's gaps are tried
_NAMED = 10
_CAPTURE = 0.9  # of the days or hours, as Annex I of Directive 2008/50/EC demands
_AT_LEAST = (
    "At {:,} sites, under 90% of the period has readings, so their counts are only the least that can be. For sites "
    "that are read every few days, judge a percentile instead, as p90.4 stands in for 35 days a year."
)
_OF_AVERAGES = {"day": "a mean of ", "8h": "an 8-hour mean of "}


@dataclass(frozen=True)
class CountLayers(Layers):
    @property
    def thresholds(self) -> tuple[float, ...]:
        """The map is continuous, and a count over 35 is one of 36 or more."""
        return tuple(math.floor(limit) + 0.5 for limit in self.exceed)


def layers_of(settings: MapSettings, change: bool) -> Layers:
    if settings.statistic != TIMES_OVER:
        return Layers.of(settings, change)
    return CountLayers.of(settings.but(exceed=[limit.value for limit in limits_of(settings)]))


def for_a_count(settings: MapSettings) -> MapSettings:
    """The bounds of the readings are not those of their count."""
    return settings.but(physical_bounds=(0, None)) if settings.statistic == TIMES_OVER else settings


def site_figures(readings: Survey, settings: MapSettings, reading: ReadingSettings) -> SiteFigures:
    covered = Coverage.of(readings, reading)
    assert settings.statistic
    _check(readings, settings)
    limits, is_count = reading_limits(settings), settings.statistic == TIMES_OVER
    figure, site, rows = _figure(settings.statistic), readings.site_numbers()[0], without_copies(readings)

    def in_order(values: Floats) -> Ints:
        return rows[np.lexsort((values[rows], site[rows]))]

    def of_each_site(values: Floats) -> Floats:
        order = in_order(values)
        return figure(values[order], group_starts(site[order]))

    values = first_past_of_each_period(readings, limits[0]).astype(float) if is_count else stand_ins(readings)
    order, rounds = in_order(values), _rounds(readings)
    starts = group_starts(site[order])
    figures, highest = figure(values[order], starts), order[np.append(starts[1:], len(order)) - 1]
    coverage, capture = covered.by_timetable(), None
    noise = _cost_of_gaps(figure, values[order], site[order], rounds[order], in_proportion=not is_count)
    bounds, above = np.full(len(figures), np.nan), np.zeros(len(figures), bool)
    if readings.censored.any() and not is_count:
        # The figure lies between those of the intervals' lower and upper ends.
        below, ends = readings.censored & ~readings.above, np.where(readings.censored, readings.limits, values)
        low, high = of_each_site(np.where(below, np.minimum(ends, 0), ends)), of_each_site(ends)
        is_below = (low < high) & (of_each_site((~below).astype(float)) == 0)
        nudge = 1e-6 * np.abs(ends).max()
        above = of_each_site(ends + nudge * readings.above) - high > nudge / 2  # such readings all but decide it
        is_below &= ~above
        bounds = np.select([is_below, above], [high, low], np.nan)
        noise += np.where(np.isnan(bounds), (high - low) ** 2 / 12, 0)
    if is_count:
        missing, whole = covered.missing(limits[0].passed(readings) != UNKNOWN)
        above, capture = _are_open(figures, missing, whole, settings.allowed_times), 1 - missing / whole
        bounds, noise = np.where(above, figures, np.nan), np.where(above, 0, noise)
    taken: dict[str, Any] = {key: each[highest] for key, each in vars(readings).items() if isinstance(each, np.ndarray)}
    taken |= {"values": figures, "limits": bounds, "above": above, "dates": None, "average": None}
    survey = replace(
        readings,
        **taken,
        site_labels=readings.site_labels.take(highest),
        name=_name(readings, settings),
        unit=_periods(settings) if is_count else readings.unit,
    )
    survey = survey.warning(
        *_warnings(survey, coverage), *[_AT_LEAST.format(above.sum())] * bool(is_count and above.any())
    )
    return SiteFigures(settings.statistic, survey, coverage, noise, limits, capture)


def _are_open(counts: Floats, missing: Ints, whole: int, allowed: int | None) -> Bools:
    """Which counts are only the least that can be. If none is allowed and no site is complete, all are as measured."""
    is_short = missing > whole - _CAPTURE * whole + 1e-9
    return is_short & (not is_short.all() if allowed is None else counts + missing > allowed)


def _periods(settings: MapSettings) -> str:
    return "hours" if settings.average == "hour" else "days"


def _check(readings: Survey, settings: MapSettings) -> None:
    if settings.statistic == TIMES_OVER and not settings.exceed:
        raise InputError("--statistic times-over counts the days over a limit; give that limit with --exceed.")
    if settings.statistic == TIMES_OVER and readings.period is None:
        path = readings.sources[0].path
        raise InputError(
            f"--statistic times-over counts days, but {path} gave no dates; name their column with --date."
        )
    is_ambiguous = settings.statistic == TIMES_OVER or (settings.statistic or "").startswith("p")
    if is_ambiguous and reading_limits(settings) and not settings.average and is_finer_than_a_day(readings):
        raise InputError(
            f"The readings of {readings.name} are finer than a day, so the limit could be on hours or on days; say "
            "which with --average hour, --average day or --average 8h."
        )
    if readings.secondary or readings.depths is not None:
        raise InputError("--statistic takes neither --depth nor --secondary; drop them, and pick a depth with --where.")


def _figure(statistic: str) -> Figure:
    if statistic == TIMES_OVER:
        return np.add.reduceat
    if statistic == "mean":
        return lambda values, starts: np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
    if statistic == "median":
        return _median
    return partial(_percentile, 100.0 if statistic == "max" else float(statistic[1:]))


def _median(values: Floats, starts: Ints) -> Floats:
    counts = np.diff(starts, append=len(values))
    return np.asarray((values[starts + (counts - 1) // 2] + values[starts + counts // 2]) / 2)


def _percentile(percent: float, values: Floats, starts: Ints) -> Floats:
    """The lowest reading that more than this share are no higher than, as in 40 CFR 50, Appendix N."""
    counts = np.diff(starts, append=len(values))
    ranks = np.minimum(np.floor(percent * counts / 100 + 1e-9).astype(int), counts - 1)
    return np.asarray(values[starts + ranks])


def _rounds(readings: Survey) -> Ints:
    """Each reading's round. Those with no date count as of the first."""
    dated, rounds = ~np.isnat(dates := dates_of(readings)), np.zeros(len(readings.values), np.int64)
    if dated.any():
        rounds[dated] = Rounds.of(readings.coords[dated], days := as_days(dates[dated])).numbers(days)
    return rounds


def _cost_of_gaps(figure: Figure, values: Floats, site: Ints, rounds: Ints, in_proportion: bool) -> Floats:
    """The mean square by which each site's gaps would move the best covered sites' figures.

    So a site that missed the winter loses more weight than one that missed every other day.
    """
    count = int(rounds.max()) + 1
    visited, visits = np.divmod(np.unique(site * count + rounds), count)
    coverage, figures = np.bincount(visited) / count, figure(values, group_starts(site))
    best = np.isin(site, np.argsort(-coverage, kind="stable")[:_COMPARED])
    scale = figures if in_proportion and values.min() > 0 else np.ones(len(figures))
    values, site, rounds = values[best], site[best], rounds[best]
    own_visits = np.split(visits, group_starts(visited)[1:])
    noise, known = np.zeros(len(coverage)), dict[bytes, float]()
    for at in np.flatnonzero(coverage < 1):
        if (key := own_visits[at].tobytes()) not in known:
            kept = np.bincount(own_visits[at], minlength=count)[rounds] > 0
            compared = site[kept][starts := group_starts(site[kept])]
            if kept.any():
                known[key] = float(np.mean(((figure(values[kept], starts) - figures[compared]) / scale[compared]) ** 2))
            else:
                known[key] = float(np.var(values / scale[site]))
        noise[at] = known[key] * scale[at] ** 2
    return noise


def _name(readings: Survey, settings: MapSettings) -> str:
    if settings.statistic == TIMES_OVER:
        what = _OF_AVERAGES.get(settings.average or "", "") + readings.name
        return f"count of {_periods(settings)} with {what} over {settings.exceed[0]:.12g}"
    return f"{'maximum' if settings.statistic == 'max' else settings.statistic} of {readings.name}"


def _warnings(figures: Survey, coverage: Floats) -> list[str]:
    if not (count := int((coverage < ENOUGH).sum())):
        return []
    least = np.argsort(coverage, kind="stable")[: min(count, _NAMED)]
    named = ", ".join(f"{name} ({coverage[at]:.0%})" for name, at in zip(figures.site_names(least), least, strict=True))
    return [
        f"{'1 site covers' if count == 1 else f'{count:,} sites cover'} too little of the period, under {ENOUGH:.0%} "
        f"of its own timetable: {named}{' and others' * (count > _NAMED)}. Such a site's figure weighs less in the map."
    ]
