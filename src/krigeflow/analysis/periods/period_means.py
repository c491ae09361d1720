"""`--average`: hourly means, daily means, or each day's highest running mean of eight hours.

The rules are those of Directive 2008/50/EC, Annexes VII and XI: each mean needs three quarters of its time, and a
running mean belongs to the day on which it ends.
"""

from dataclasses import replace

import numpy as np

from krigeflow.arrays import Dates, Floats, Ints, group_starts
from krigeflow.errors import InputError
from krigeflow.survey.record import Survey

HOUR, DAY = 3600, 86_400  # seconds

_ENOUGH = 0.75
_RUNNING = 8  # hours
_USUAL, _AROUND = 10, 49  # this percentile of so many gaps is the step; missed readings lengthen the others
_MEANS = {"hour": "an hourly mean", "day": "a daily mean", "8h": "a day's highest mean of eight hours"}

Parts = Floats
"""Shape (4, n): each value; the same with limits for stand-ins; and whether it is a non-detect, and above a limit."""


def period_means(survey: Survey, average: str) -> Survey:
    """A row for each site and period, dated at its start. It keeps the line of one of its readings."""
    if survey.dates is None:
        raise InputError(
            f"--average needs times, but {survey.sources[0].path} gave none; name their column with --date."
        )
    survey = survey.without(np.isnat(survey.dates), "no date")
    assert survey.dates is not None
    seconds = survey.dates.astype("datetime64[s]", copy=False).view(np.int64)
    screen = survey.site_numbers()[0] * len(seconds) + survey.depth_numbers()
    order = np.lexsort((seconds, screen))
    is_used, is_kept = np.zeros((2, len(order)), bool)
    dates, values, limits, above = seconds.copy(), survey.values.copy(), survey.limits.copy(), survey.above.copy()
    errors = None if survey.errors is None else survey.errors.copy()
    for rows in np.split(order, group_starts(screen[order])[1:]):
        own, censored = survey.values[rows], ~np.isnan(survey.limits[rows])
        parts = np.array([own, np.where(censored, survey.limits[rows], own), censored & ~above[rows], above[rows]])
        period, starts, means = _of_one_site(seconds[rows], parts, average)
        is_used[rows] = np.isin(period, starts)
        is_kept[kept := rows[np.searchsorted(period, starts)]] = True
        if errors is not None:
            periods, squares, counts = _means(period, errors[None, rows] ** 2)
            errors[kept] = np.sqrt(squares[0] / counts)[np.isin(periods, starts)]
        # Rounded, or 24 readings of exactly 50 could sum to a mean just over it.
        (value, limit), is_below, is_above = means[:2].round(9), means[2] == 1, means[3] > 0
        dates[kept], values[kept], above[kept] = starts, value, is_above
        limits[kept] = np.select([is_below, is_above], [limit, value], np.nan)
    if not is_kept.any():
        raise InputError(
            f"No site has enough readings of {survey.name} for {_MEANS[average]}, which needs three quarters of its "
            "time; check the times, or choose another --average."
        )
    survey = replace(survey, dates=dates.view("datetime64[s]"), values=values, limits=limits, above=above)
    survey = survey.noting(~is_used, f"too few readings for {_MEANS[average]}", "dropped").take(is_kept)
    secondary = {name: period_means(each, average) for name, each in survey.secondary.items()}
    return replace(survey, average=average, errors=errors, secondary=secondary)


def is_finer_than_a_day(survey: Survey) -> bool:
    """Whether any site is. One that is sampled twice at a monthly visit is not."""
    if survey.dates is None:
        return False
    dates: Dates = survey.dates
    site = survey.site_numbers()[0][~np.isnat(dates)]
    seconds = dates[~np.isnat(dates)].astype("datetime64[s]").view(np.int64)
    order = np.lexsort((seconds, site))
    site, gaps = site[order], np.diff(seconds[order])
    site, gaps = site[1:][is_gap := (np.diff(site) == 0) & (gaps > 0)], gaps[is_gap]
    counts = np.bincount(site)
    return bool(((np.bincount(site, gaps < _ENOUGH * DAY + HOUR) > _ENOUGH * counts) & (counts > 2)).any())


def _of_one_site(seconds: Ints, parts: Parts, average: str) -> tuple[Ints, Ints, Parts]:
    """The start of each reading's period; and the starts and the means of the periods that have enough."""
    # The reader writes 24:00 as the day's last second. A file that has it stamps each reading at its end.
    if (is_last := seconds % DAY == DAY - 1).any():
        seconds = seconds + is_last
    times, means, _ = _means(seconds, parts)
    steps, times = _steps(times), times - is_last.any()
    period = (seconds := seconds - is_last.any()) - seconds % (HOUR if average == "hour" else DAY)
    usable = (steps <= _ENOUGH * DAY) | (average == "day")  # a daily value says nothing of its hours
    if not usable.any():
        return period, times[:0], means[:, :0]
    hours, means, counts = _means((times - times % HOUR)[usable], np.vstack([means, steps])[:, usable])
    hours, means = hours[is_whole := counts * means[-1] >= _ENOUGH * HOUR], means[:, is_whole]
    if average == "hour" or not len(hours):
        return period, hours, means[:-1]
    if average == "8h":
        return period, *_highest_running_means(hours, means[:-1])
    days, means, counts = _means(hours - hours % DAY, np.vstack([means[:-1], np.maximum(means[-1], HOUR)]))
    return period, days[is_whole := counts * means[-1] >= _ENOUGH * DAY - 1e-6], means[:-1, is_whole]


def _steps(times: Ints) -> Ints:
    """The time that each reading stands for: the usual gap before it or after it, since a logger's may be changed."""
    from scipy.ndimage import percentile_filter  # slow to load

    if len(gaps := np.diff(times)) == 0:
        return np.array([DAY if times[0] % DAY == 0 else HOUR])
    usual, at = percentile_filter(gaps, _USUAL, min(_AROUND, len(gaps))), np.arange(len(times))
    before, after = ((at + shift).clip(0, len(gaps) - 1) for shift in (-1 - _AROUND // 2, _AROUND // 2))
    return np.asarray(np.maximum(usual[before], usual[after]))


def _means(starts: Ints, parts: Parts) -> tuple[Ints, Parts, Ints]:
    first = group_starts(starts)
    counts = np.diff(first, append=len(starts))
    return starts[first], np.add.reduceat(parts, first, axis=1) / counts, counts


def _highest_running_means(hours: Ints, parts: Parts) -> tuple[Ints, Parts]:
    days = np.unique(hours - hours % DAY)
    within = days[:, None] + HOUR * np.arange(1 - _RUNNING, 24)  # from 17:00 on the day before
    at = np.searchsorted(hours, within).clip(max=len(hours) - 1)
    is_there = hours[at] == within
    counts, *sums = np.lib.stride_tricks.sliding_window_view([is_there, *parts[:, at] * is_there], _RUNNING, -1).sum(-1)
    means, is_whole = np.array(sums) / np.maximum(counts, 1), counts >= _ENOUGH * _RUNNING
    highest = np.where(is_whole, means[0], -np.inf).argmax(axis=1)
    has_enough = is_whole.mean(axis=1) >= _ENOUGH
    return days[has_enough], means[:, np.arange(len(days)), highest][:, has_enough]
