"""Readings against the limits. No model is involved, so this works for a variable that cannot be mapped."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from krigeflow.analysis.network.activity import RETIRED, Activity
from krigeflow.arrays import Bools, Ints
from krigeflow.raster.settings import TIMES_OVER, MapSettings
from krigeflow.survey.record import LostRows, Survey

NO, UNKNOWN, YES = range(3)
ANSWERS = ("no", "unknown", "yes")
_NAMED = 10  # sites in a sentence
_SAME_DEPTH = 1.1  # a ratio; a pump or a bottle is never at quite the same depth twice


@dataclass(frozen=True)
class Limit:
    side: str  # over or under
    value: float
    is_of_counts: bool = field(default=False, compare=False)  # so a reading above a bound may also equal it

    @property
    def column(self) -> str:
        return f"{self.side}_{self.value:.12g}"

    @property
    def layer(self) -> str:
        """The name of the raster of the probability of a value past it."""
        return f"{'exceed' if self.side == 'over' else 'below'}_{self.value:.12g}"

    def __str__(self) -> str:
        return f"{self.side} {self.value:.12g}"

    def passed(self, survey: Survey | LostRows) -> Ints:
        """`YES`, `NO` or `UNKNOWN` for each reading. `< 100` may or may not be over 50."""
        sign = 1 if self.side == "over" else -1
        beyond = sign * (np.where(survey.censored, survey.limits, survey.values) - self.value)
        open_outward = survey.above == (sign > 0)
        censored = np.where(
            open_outward, np.where(beyond >= self.is_of_counts, YES, UNKNOWN), np.where(beyond <= 0, NO, UNKNOWN)
        )
        return np.where(survey.censored, censored, np.where(beyond > 0, YES, NO))


def limits_of(settings: MapSettings) -> tuple[Limit, ...]:
    """Those of what is mapped. A map of a count has at most the count that is allowed."""
    if settings.statistic != TIMES_OVER:
        return reading_limits(settings)
    return () if settings.allowed_times is None else (Limit("over", float(settings.allowed_times), is_of_counts=True),)


def reading_limits(settings: MapSettings) -> tuple[Limit, ...]:
    sides = {"over": settings.exceed, "under": settings.below}
    return tuple(dict.fromkeys(Limit(side, float(value)) for side, values in sides.items() for value in values))


def limits_in(columns: Iterable[str], prefix: str = "") -> tuple[Limit, ...]:
    """Those that a table of sites has columns for. With the prefix `times_`, those of its counts."""
    parts = (column.removeprefix(prefix).partition("_") for column in columns if column.startswith(prefix))
    return tuple(Limit(side, float(value)) for side, _, value in parts if side in ("over", "under"))


def newest_readings(survey: Survey, among: Bools | None = None) -> Bools:
    """Each site's readings of its last date; or, where it has no dates, those of the last file that has the site.

    With depths, a clean deep screen must not answer for a shallow one that was read the day before. So each depth has
    its own newest, except one that was read once and lies within the last visit's, as those of an earlier cast do.
    """
    site = survey.site_numbers()[0]
    among = np.ones(len(site), bool) if among is None else among
    when = survey.source_index
    if survey.dates is not None:
        when = np.where(np.isnat(survey.dates), when + np.iinfo(np.int64).min, survey.dates.view(np.int64))
    newest = _last_of_each(site, when, among)
    if (depths := survey.depths) is None:
        return newest
    screen = np.unique(site * len(site) + survey.depth_numbers(), return_inverse=True)[1]
    own, (top, bottom) = _last_of_each(screen, when, among), np.full((2, site.max() + 1), np.nan)
    np.fmin.at(top, site[newest], depths[newest] / _SAME_DEPTH)
    np.fmax.at(bottom, site[newest], depths[newest] * _SAME_DEPTH)
    recurs = np.bincount(screen, ~own)[screen] > 0
    return np.asarray(newest | own & (recurs | (depths < top[site]) | (depths > bottom[site])))


def _last_of_each(group: Ints, when: Ints, among: Bools) -> Bools:
    last = np.full(group.max() + 1, np.iinfo(np.int64).min)
    np.maximum.at(last, group[among], when[among])
    return np.asarray(among & (when == last[group]))


def current_readings(survey: Survey) -> Bools:
    """The newest readings of the sites that are not retired."""
    return np.asarray(newest_readings(survey) & (Activity.of(survey).states() != RETIRED)[survey.site_numbers()[0]])


def sites_past(survey: Survey, limit: Limit, rows: Bools, answer: int = YES) -> Ints:
    """Among some readings, the worst of each site that is past the limit, or has another `answer`; worst first."""
    past = np.flatnonzero(rows & (limit.passed(survey) == answer))
    past = past[np.argsort(survey.values[past] * (-1 if limit.side == "over" else 1), kind="stable")]
    return np.asarray(past[np.sort(np.unique(survey.site_numbers()[0][past], return_index=True)[1])])


def describe_limits(survey: Survey, limits: tuple[Limit, ...]) -> list[dict[str, Any]]:
    """For `run.json`."""
    newest = current_readings(survey) if limits else np.empty(0, bool)
    described = []
    for limit in limits:
        past, coarse = (survey.site_numbers()[0][sites_past(survey, limit, newest, each)] for each in (YES, UNKNOWN))
        counts = {"sites": len(past), "unknown": len(np.setdiff1d(coarse, past))}
        described.append({"side": limit.side, "limit": limit.value} | counts)
    return described


def limit_warnings(survey: Survey, limits: tuple[Limit, ...], among: Bools | bool = True) -> Iterator[str]:
    current = current_readings(survey) & among if limits else np.empty(0, bool)
    for limit in limits:
        if len(past := sites_past(survey, limit, current)):
            sites = "1 site" if len(past) == 1 else f"{len(past):,} sites"
            yield f"{survey.name} is {spelled_limit(limit, survey)} at {sites}: {_listed(survey, past)}."


def coarse_warnings(survey: Survey, limits: tuple[Limit, ...]) -> Iterator[str]:
    """The map gives a chance near `<100` too, and so seems to know on which side of 50 that reading lies."""
    for limit in limits if survey.censored.any() else ():
        if len(coarse := sites_past(survey, limit, newest_readings(survey), UNKNOWN)):
            yield (
                f"These readings cannot tell whether {survey.name} is {spelled_limit(limit, survey)}: "
                f"{_listed(survey, coarse)}. Do not rely on the map's probabilities near them."
            )


def dropped_warnings(survey: Survey, limits: tuple[Limit, ...], dropped: Ints) -> Iterator[str]:
    for limit in limits if len(dropped) else ():
        if len(past := sites_past(survey, limit, np.isin(np.arange(len(survey.values)), dropped))):
            yield (
                f"Readings {spelled_limit(limit, survey)} were dropped as outliers, so the map does not show "
                f"them: {_listed(survey, past)}. Set outliers to suspect to keep them."
            )


def lost_warnings(survey: Survey, limits: tuple[Limit, ...]) -> Iterator[str]:
    """A fault in its row must not hide an exceedance."""
    for limit, lost in product(limits, survey.lost):
        if len(past := np.flatnonzero(limit.passed(lost) == YES)):
            listed = ", ".join(f"{lost.values[row]:.6g} on line {lost.lines[row]}" for row in past[:_NAMED])
            yield (
                f"{lost.file} has readings {spelled_limit(limit, survey)} that the map leaves out ({lost.reason}): "
                f"{listed}{f' and {len(past) - _NAMED:,} more' * (len(past) > _NAMED)}."
            )


def corrected_warnings(corrected: Survey | None, limits: tuple[Limit, ...]) -> Iterator[str]:
    """An exceedance must not vanish without a word."""
    if corrected is None or not len(corrected.values):
        return
    for limit in limits:
        if len(past := sites_past(corrected, limit, np.ones(len(corrected.values), bool))):
            yield (
                f"A later file replaced readings that were {spelled_limit(limit, corrected)}: "
                f"{_listed(corrected, past)}. Check that it is a correction; rows.csv gives their files and lines."
            )


def spelled_limit(limit: Limit, survey: Survey) -> str:
    return f"{limit.side} the limit of {limit.value:.12g}" + f" {survey.unit}" * bool(survey.unit)


def _listed(survey: Survey, rows: Ints) -> str:
    named = rows[:_NAMED]
    listed = [f"{name} with {survey.spell(row)}" for name, row in zip(survey.site_names(named), named, strict=True)]
    return ", ".join(listed) + f" and {len(rows) - _NAMED:,} more" * (len(rows) > _NAMED)
