"""`--statistic`: a period's readings become one figure for each site, which is mapped like a single survey."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.errors import InputError
from krigeflow.raster.layers import Layers
from krigeflow.raster.settings import TIMES_OVER, MapSettings
from krigeflow.readings.rounds import Rounds, as_days
from krigeflow.readings.samples import group_starts
from krigeflow.report.exceedances import dates_of, first_past_of_each_day, without_copies
from krigeflow.report.limits import limits_of, reading_limits
from krigeflow.report.site_figures import ENOUGH, SiteFigures
from krigeflow.report.sites import stand_ins
from krigeflow.survey.record import Survey

Figure = Callable[[Floats, Ints], Floats]  # from values in rising order within each site, and where each site starts

_COMPARED = 20  # the sites with the fewest gaps, on which another site's gaps are tried
_NAMED = 10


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


def site_figures(readings: Survey, settings: MapSettings) -> SiteFigures:
    assert settings.statistic
    _check(readings, settings)
    limits, is_count = reading_limits(settings), settings.statistic == TIMES_OVER
    figure, site, rows = _figure(settings.statistic), readings.site_numbers()[0], without_copies(readings)

    def in_order(values: Floats) -> Ints:
        return rows[np.lexsort((values[rows], site[rows]))]

    def of_each_site(values: Floats) -> Floats:
        order = in_order(values)
        return figure(values[order], group_starts(site[order]))

    values = first_past_of_each_day(readings, limits[0]).astype(float) if is_count else stand_ins(readings)
    order, rounds = in_order(values), _rounds(readings)
    starts = group_starts(site[order])
    figures, highest = figure(values[order], starts), order[np.append(starts[1:], len(order)) - 1]
    coverage, noise = _cost_of_gaps(figure, values[order], site[order], rounds[order], in_proportion=not is_count)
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
    taken: dict[str, Any] = {key: each[highest] for key, each in vars(readings).items() if isinstance(each, np.ndarray)}
    taken |= {"values": figures, "limits": bounds, "above": above, "dates": None}
    survey = replace(
        readings,
        **taken,
        site_labels=readings.site_labels.take(highest),
        name=_name(readings, settings),
        unit="days" if is_count else readings.unit,
    )
    return SiteFigures(settings.statistic, survey.warning(*_warnings(survey, coverage)), coverage, noise, limits)


def _check(readings: Survey, settings: MapSettings) -> None:
    if settings.statistic == TIMES_OVER and not settings.exceed:
        raise InputError("--statistic times-over counts the days over a limit; give that limit with --exceed.")
    if settings.statistic == TIMES_OVER and readings.period is None:
        path = readings.sources[0].path
        raise InputError(
            f"--statistic times-over counts days, but {path} gave no dates; name their column with --date."
        )
    if readings.secondary or readings.depths is not None:
        raise InputError("--statistic takes neither --depth nor --secondary; drop them, and pick a depth with --where.")


def _figure(statistic: str) -> Figure:
    if statistic == TIMES_OVER:
        return np.add.reduceat
    if statistic == "mean":
        return lambda values, starts: np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
    return partial(_percentile, float({"median": "50", "max": "100"}.get(statistic, statistic[1:])))


def _percentile(percent: float, values: Floats, starts: Ints) -> Floats:
    rank = percent * (np.diff(starts, append=len(values)) - 1) / 100
    lower, upper = (values[starts + each(rank).astype(int)] for each in (np.floor, np.ceil))
    return np.asarray(lower + rank % 1 * (upper - lower))


def _rounds(readings: Survey) -> Ints:
    """Each reading's round. Those with no date count as of the first."""
    dated, rounds = ~np.isnat(dates := dates_of(readings)), np.zeros(len(readings.values), np.int64)
    if dated.any():
        rounds[dated] = Rounds.of(readings.coords[dated], days := as_days(dates[dated])).numbers(days)
    return rounds


def _cost_of_gaps(
    figure: Figure, values: Floats, site: Ints, rounds: Ints, in_proportion: bool
) -> tuple[Floats, Floats]:
    """Each site's coverage; and the mean square by which the same gaps would move the best covered sites' figures.

    So a site that missed the winter loses more weight than one that missed every other day.
    """
    count = int(rounds.max()) + 1
    visited, visits = np.divmod(np.unique(site * count + rounds), count)
    coverage, figures = np.bincount(visited) / count, figure(values, group_starts(site))
    best = np.isin(site, np.argsort(-coverage, kind="stable")[:_COMPARED])
    scale = figures if in_proportion and values.min() > 0 else np.ones(len(figures))
    values, site, rounds, own_visits = (
        values[best],
        site[best],
        rounds[best],
        np.split(visits, group_starts(visited)[1:]),
    )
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
    return coverage, noise


def _name(readings: Survey, settings: MapSettings) -> str:
    if settings.statistic == TIMES_OVER:
        return f"count of days with {readings.name} over {settings.exceed[0]:.12g}"
    return f"{'maximum' if settings.statistic == 'max' else settings.statistic} of {readings.name}"


def _warnings(figures: Survey, coverage: Floats) -> list[str]:
    if not (count := int((coverage < ENOUGH).sum())):
        return []
    least = np.argsort(coverage, kind="stable")[: min(count, _NAMED)]
    named = ", ".join(f"{name} ({coverage[at]:.0%})" for name, at in zip(figures.site_names(least), least, strict=True))
    return [
        f"{'1 site covers' if count == 1 else f'{count:,} sites cover'} too little of the period, under {ENOUGH:.0%} "
        f"of its rounds: {named}{' and others' * (count > _NAMED)}. Such a site's figure weighs less in the map."
    ]
