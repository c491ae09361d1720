"""One name is one site, as long as its positions differ by no more than a GPS receiver's noise."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from krigeflow.arrays import Floats, Ints
from krigeflow.survey.positions.crs import metres_per_unit
from krigeflow.survey.record import Survey
from krigeflow.survey.table import Labels

_LEAST_NOISE, _MOST_NOISE = 5.0, 50.0  # metres: a good fix in the open, and a poor one under trees
_OF_THE_SPACING = 0.25  # between those two, so that a site never reaches its neighbour
_FIXES_PER_VISIT = 12  # a name with more positions on one date is that of a field or a transect
_LISTED = 5


def identify_sites(survey: Survey, named_by_user: bool) -> Survey:
    """Moves the readings of a site to one position, and numbers the sites that share a name."""
    labels = survey.site_labels
    if _have_one_position_each(labels, survey.coords):
        return survey
    visit = survey.source_index if survey.dates is None else survey.dates.astype("datetime64[D]").view(np.int64)
    rows = pd.DataFrame({"name": labels.index, "x": survey.coords[:, 0], "y": survey.coords[:, 1]})
    places = rows[labels.index >= 0].drop_duplicates()
    centres = places.groupby("name").median().to_numpy()
    tolerance = _tolerance(centres, survey.crs)
    spread = pd.Series(np.hypot(*(places[["x", "y"]].to_numpy() - centres[places.name]).T), places.name)
    fixes = rows.assign(visit=visit)[labels.index >= 0].drop_duplicates().groupby(["name", "visit"]).size()
    is_area = fixes.groupby("name").max().to_numpy() > _FIXES_PER_VISIT
    is_point = (spread.groupby("name").max().to_numpy() <= tolerance) & ~is_area
    if not named_by_user and is_point[labels.index[labels.index >= 0]].mean() < 0.5:  # the column names districts
        return replace(survey, site_labels=Labels.none(len(rows)))

    names, site, coords = list(labels.names), labels.index.copy(), survey.coords.copy()
    for name, own in rows[np.append(~is_point, False)[labels.index]].groupby("name"):
        group = _groups(own[["x", "y"]].to_numpy(), 0.0 if is_area[name] else 2 * tolerance)
        site[own.index] = np.where(group == 0, name, len(names) + group - 1)
        names += [f"{names[name]} ({number})" for number in range(2, group.max() + 2)]
    middle = rows.assign(name=site)[site >= 0].drop_duplicates().groupby("name").median().to_numpy()
    coords[site >= 0] = middle[site[site >= 0]]
    moved = (coords != survey.coords).any(axis=1)
    identified = replace(survey, coords=coords, site_labels=Labels(site, tuple(names)))
    identified = identified.noting(moved, "moved to its site's usual position", "changed")
    if not len(shared := np.unique(labels.index[site != labels.index])):
        return identified
    listed = ", ".join(labels.names[each] for each in shared[:_LISTED]) + ", ..." * (len(shared) > _LISTED)
    return identified.warning(
        f"{len(shared):,} names ({listed}) are used at positions far apart, so each was taken for several sites, "
        f"such as {names[len(labels.names)]}; check those names and positions."
    )


def _have_one_position_each(labels: Labels, coords: Floats) -> bool:
    last = np.empty((len(labels.names) + 1, 2))
    last[labels.index] = coords
    return bool(((last[labels.index] == coords).all(axis=1) | (labels.index < 0)).all())


def _tolerance(centres: Floats, crs: str | None) -> float:
    distinct = np.unique(centres, axis=0)
    spacing = float(np.median(KDTree(distinct).query(distinct, [2])[0])) if len(distinct) > 1 else 0.0
    least = min(_LEAST_NOISE / metres_per_unit(crs), spacing / 2) if crs else 0.0
    return float(np.clip(_OF_THE_SPACING * spacing, least, _MOST_NOISE / metres_per_unit(crs)))


def _groups(coords: Floats, reach: float) -> Ints:
    """Numbered in the order of the rows, so that the first position keeps the plain name."""
    place, distinct = pd.factorize(coords[:, 0] + 1j * coords[:, 1])
    if not reach:
        return np.asarray(place)
    points = np.column_stack([distinct.real, distinct.imag])
    tree, group, count = KDTree(points), np.full(len(points), -1), 0
    for first in range(len(points)):
        if group[first] < 0:
            near = np.array(tree.query_ball_point(points[first], reach))
            group[near[group[near] < 0]], count = count, count + 1
    return np.asarray(group[place])
