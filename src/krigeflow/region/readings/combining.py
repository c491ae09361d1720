"""Which of the readings that have piled up go into the map."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from krigeflow.arrays import Bools, Dates, Floats
from krigeflow.geometry import extent
from krigeflow.readings.rounds import Rounds, as_days
from krigeflow.region.description import Combining
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import spell_date

_ROUNDING = 1e-7  # of the survey's extent: the same site, after a change of CRS
_CLOSE = 0.05  # of the mean spacing; under 1% of random points have a neighbour so near


def combine(survey: Survey, dates: Dates, rule: Combining) -> tuple[Survey, Dates]:
    """The rows that the map shows, and their dates. A window ends at the newest reading."""
    if rule.combine == "history":
        return replace(survey, dates=dates.astype("datetime64[s]", copy=False)), dates
    age = (dates.max() - dates) / np.timedelta64(1, "s")
    if rule.combine == "latest":
        radius = max(rule.site_radius, _ROUNDING * extent(survey.coords))
        places = np.column_stack([survey.coords, 2 * (radius + 1) * survey.depth_numbers()])  # depths are never near
        kept, reason = -age >= _newest_nearby(places, -age, radius), "replaced by a later reading at its site"
    else:
        kept, reason = age < (rule.window or np.inf), f"older than the window of {rule.combine}"
    shown = survey.without(~kept, reason)
    mixed = _mixed_rounds(survey.coords, dates, kept) if rule.combine == "latest" else ()
    return shown.warning(*mixed, *_warnings(shown, dates[kept], rule)), dates[kept]


def _mixed_rounds(coords: Floats, dates: Dates, kept: Bools) -> Iterator[str]:
    rounds = Rounds.of(coords, times := as_days(dates))
    if (old := kept & (times < rounds.starts[-1])).any():
        yield (
            f"With combine: latest, {old.sum():,} of {kept.sum():,} readings are from earlier rounds, back to "
            f"{spell_date(dates[old].min())}, and the map shows them as if they were new; combine: history weighs "
            "each by its age."
        )


def _newest_nearby(coords: Floats, dates: Floats, radius: float) -> Floats:
    sites, site = np.unique(coords, axis=0, return_inverse=True)
    own = np.full(len(sites), -np.inf)
    np.maximum.at(own, site, dates)
    pairs, newest = KDTree(sites).query_pairs(radius, output_type="ndarray"), own.copy()
    np.maximum.at(newest, pairs.ravel(), own[pairs[:, ::-1].ravel()])
    return newest[site]


def _warnings(survey: Survey, dates: Dates, rule: Combining) -> Iterator[str]:
    """No reading is averaged with one of another time without a word."""
    sites, first, site = np.unique(survey.coords, axis=0, return_index=True, return_inverse=True)
    _, alike, point = np.unique(site * len(site) + survey.depth_numbers(), return_index=True, return_inverse=True)
    differs, other_date = survey.values != survey.values[alike][point], dates != dates[alike][point]
    if over_time := len(np.unique(site[other_date])):
        yield (
            f"With combine: {rule.combine}, {over_time:,} sites show the mean of their readings from "
            f"{spell_date(dates.min())} to {spell_date(dates.max())}; combine: history shows the newest date."
        )
    if at_once := len(np.unique(site[differs & ~other_date])):
        yield (
            f"{at_once:,} sites have differing readings with one date or none, which were averaged; "
            "if they are from different times, name the column of dates with the setting reading.date."
        )
    if rule.combine == "latest" and len(sites) > 1:
        distance, nearest = (each[:, 1] for each in KDTree(sites).query(sites, k=2))
        twins = (distance < _CLOSE * extent(sites) / np.sqrt(2 * len(sites))) & (dates[first] != dates[first][nearest])
        if twins.mean() > 0.1:
            yield (
                f"{twins.sum():,} readings lie within {distance[twins].max():.3g} of one from another date, and both "
                "were mapped; if those are repeat visits to one site, give the region a `site_radius`."
            )
