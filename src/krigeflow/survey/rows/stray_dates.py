"""Dates that are slips."""

import numpy as np

from krigeflow.arrays import Bools, Dates
from krigeflow.survey.rows.date_forms import DAY, latest

_FEW, _YEARS = 0.02, 5  # so few of the rows, so far from all others, are no round


def stray_dates(dates: Dates) -> dict[str, Bools]:
    """By reason. Far means beyond a gap that is longer than the whole time of all the others."""
    years = np.where(np.isnat(dates), np.nan, dates.view(np.int64) / (365.25 * DAY))
    known, future, far = np.sort(years[~np.isnan(years)]), years > latest() / (365.25 * DAY), years < 1600 - 1970
    if len(known) >= 10:
        few = max(1, int(_FEW * len(known)))
        gaps = np.flatnonzero(np.diff(known) > max(known[-1 - few] - known[few], _YEARS))
        far |= years < known[gaps[gaps < few].max(initial=-1) + 1]
        far |= years > known[gaps[gaps >= few].min(initial=len(known) - 1)]
    return {"a date in the future": future & (2 * future.sum() < len(known)), "a date far from all others": far}
