"""Each site's trend in time: Mann-Kendall's S and p, Sen's slope, and the call that allows for seasons."""

import numpy as np

from krigeflow.analysis.trends.seasonal_kendall import TOO_SHORT, call_trend
from krigeflow.arrays import Bools, Floats
from krigeflow.preprocess.mann_kendall import score_and_p
from krigeflow.readings.rounds import as_days
from krigeflow.survey.record import Survey

COLUMNS = ("trend_per_year", "trend_s", "trend_p")

_YEAR = 365.25  # days
_FEWEST = 3  # dates
_ALL_PAIRS, _PAIRS = 1000, 100_000  # with more readings than the first, the slope is the median of so many random pairs


def site_trends(readings: Survey, listed: Bools) -> tuple[Floats, list[str]]:
    """For each listed site: a row of the `COLUMNS`, which is NaN where it has too few dates; and the call."""
    assert readings.dates is not None
    site, years = readings.site_numbers()[0], as_days(readings.dates) / _YEAR
    order = np.lexsort((readings.values, years, site))
    order = order[listed[site[order]] & ~np.isnat(readings.dates[order])]
    is_copy = np.all([np.diff(each[order], prepend=np.nan) == 0 for each in (site, years, readings.values)], axis=0)
    order, found = order[~is_copy], np.full((len(listed), len(COLUMNS)), np.nan)
    calls = np.full(len(listed), TOO_SHORT, object)
    for rows in np.split(order, np.flatnonzero(np.diff(site[order])) + 1):
        if np.count_nonzero(np.diff(years[rows])) + 1 >= _FEWEST:
            values = _with_ties(readings.values[rows], readings.limits[rows], readings.above[rows])
            found[site[rows[0]]] = _sens_slope(years[rows], values), *score_and_p(years[rows], values)
            calls[site[rows[0]]] = call_trend(readings.dates[rows], values)
    return found[listed], calls[listed].tolist()


def _with_ties(values: Floats, limits: Floats, above: Bools) -> Floats:
    """All that lie at or under the site's highest limit are equal, or a better limit would read as a falling trend.

    So would 0.001 followed by <0.001, which may differ by rounding alone.
    Values given as `> 100` are treated in the same way from above.
    """
    censored = ~np.isnan(limits)
    if (over := censored & above).any():
        values = np.where(over | (values >= limits[over].min()), np.nextafter(limits[over].min(), np.inf), values)
    if (under := censored & ~above).any():
        highest = np.flatnonzero(under)[limits[under].argmax()]
        tied = min(values[highest], np.nextafter(limits[highest], -np.inf))
        values = np.where(under | (values <= limits[highest]), tied, values)
    return values


def _sens_slope(years: Floats, values: Floats) -> float:
    if len(values) <= _ALL_PAIRS:
        first, second = np.triu_indices(len(values), 1)
    else:
        first, second = np.random.default_rng(0).integers(len(values), size=(2, _PAIRS))
    apart = years[second] - years[first]
    return float(np.median((values[second] - values[first])[apart != 0] / apart[apart != 0]))
