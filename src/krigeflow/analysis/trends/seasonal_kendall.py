"""Whether a site's readings rise or fall, once the seasons and the likeness of successive readings are allowed for.

The seasonal Kendall test compares each season only with itself in other years, and sums the seasons' S. Wet and dry
spells make neighbouring seasons agree, which widens the variance of that sum.
"""

import math

import numpy as np

from krigeflow.arrays import Dates, Floats
from krigeflow.preprocess.mann_kendall import LEVEL

RISING, FALLING, NONE, TOO_SHORT = "rising", "falling", "none", "too short"

_SEASONS = np.array([12, 6, 4, 3, 2, 1])  # in a year
_REGULAR = 0.3  # the length of the visits' mean direction within a season, from which they keep to a timetable
_FEWEST_YEARS = 2
_YEARS_FOR_COVARIANCES = 6  # with fewer, Hirsch and Slack's test finds little, and with three it can find nothing
_MOST_ALIKE = 0.85  # the correlation of successive seasons
_STEADY = 0.85  # rising pairs less falling ones, as a share of both; neither seasons nor spells reach it


def call_trend(dates: Dates, values: Floats) -> str:
    """The readings are in order of date."""
    table = by_season(dates, values)
    years, seasons = table.shape
    length = np.flatnonzero(np.isfinite(table))[-1] + 1
    steady = np.where(np.isnan(table), np.nan, np.arange(years)[:, None])
    if length < _FEWEST_YEARS * seasons or seasonal_test(steady)[1] >= LEVEL:
        return TOO_SHORT
    score, p = seasonal_test(table, 1.0 if _is_steady(table) else _widening(table))
    if seasons > 1 and length >= _YEARS_FOR_COVARIANCES * seasons:  # each test alone calls more than its level
        p = max(p, hirsch_slack_test(table)[1])
    return NONE if p >= LEVEL else RISING if score > 0 else FALLING


def by_season(dates: Dates, values: Floats) -> Floats:
    """The median of each season: a row for each year from the first reading on, and NaN where there is no reading.

    A year has as many seasons as the site has visits, up to twelve. Regular visits lie in the middle of theirs.
    """
    month = dates.astype("datetime64[M]")
    start, end = (each.astype(dates.dtype) for each in (month, month + 1))
    years = (month.view(np.int64) + (dates - start) / (end - start)) / 12
    days = np.unique(dates.astype("datetime64[D]").view(np.int64))
    visits = 365.25 / np.median(np.diff(days)) if len(days) > 1 else 12
    seasons = _SEASONS[np.abs(np.log(_SEASONS / visits)).argmin()]
    phase = np.exp(2j * np.pi * seasons * years).mean()
    shift = 0.5 - np.angle(phase) / (2 * np.pi) if abs(phase) > _REGULAR else 1e-9
    season = np.floor(seasons * years + shift).astype(int)
    order = np.lexsort((values, season))
    found, first, counts = np.unique(season - season[0], return_index=True, return_counts=True)
    table = np.full((found[-1] // seasons + 1, seasons), np.nan)
    table.flat[found] = (values[order[first + (counts - 1) // 2]] + values[order[first + counts // 2]]) / 2
    return table


def seasonal_test(table: Floats, widening: float = 1.0) -> tuple[int, float]:
    """S and its two-sided p, with a continuity correction. The variance of independent seasons is widened."""
    signs = _signs(table)
    score = _score(signs)
    return score, _p(max(abs(score) - 1, 0), widening * _variance(signs))


def hirsch_slack_test(table: Floats) -> tuple[int, float]:
    """The variance includes the covariances between the seasons, which the ranks themselves give."""
    signs = _signs(table).sum(axis=2, keepdims=True)
    return (score := _score(signs)), _p(abs(score), _variance(signs))


def _signs(table: Floats) -> Floats:
    """Of each year less each other year, in each season; 0 where one has no reading."""
    return np.asarray(np.nan_to_num(np.sign(table[:, None] - table)))


def _score(signs: Floats) -> int:
    return int(np.tril(signs.sum(axis=2)).sum())


def _variance(signs: Floats) -> float:
    """Of S when the years are shuffled, for each season apart. It allows for ties and gaps."""
    return float(((signs**2).sum() / 2 + (signs.sum(axis=1) ** 2).sum()) / 3)


def _p(score: float, variance: float) -> float:
    return math.erfc(score / math.sqrt(2 * variance)) if variance else 1.0


def _is_steady(table: Floats) -> bool:
    """Whether nearly all pairs of seasons go one way, as in a fall to non-detects. Its bend would pass for a spell."""
    signs = _signs(table[np.isfinite(table)][:, None])
    return bool(abs(_score(signs)) >= _STEADY * np.abs(signs).sum() / 2)


def _widening(table: Floats) -> float:
    """(1 + r) / (1 − r), as for a mean of values whose correlation r with the one before fades step by step.

    r is that of the ranks, less their seasons and their trend. Those take much of it with them in a short record, so
    it is raised by its bias.
    """
    known = np.isfinite(table)
    ordered = np.sort(table[known])
    ranks = sum(np.searchsorted(ordered, table, side) for side in ("left", "right"))
    counts = known.sum(axis=0)
    rest, time = (
        known * (each - (each * known).sum(axis=0) / counts.clip(1)) for each in (ranks, np.indices(table.shape)[0])
    )
    rest = (rest - time * (rest * time).sum() / (time**2).sum()).ravel()
    if (spread := rest @ rest) < 1e-9:
        return 1.0
    alike, freedom = rest[1:] @ rest[:-1] / spread, (counts - 1).clip(0).sum()
    alike = float(np.clip(alike + (1 + 4 * max(alike, 0)) / freedom, 0, _MOST_ALIKE))
    return (1 + alike) / (1 - alike)
