"""How far from the data a map of a survey has to reach."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.geometry import extent, far_groups, hull, nearest_inside, spacing
from krigeflow.neighbours.search import Index

_EVENLY = 1.324717957244746 ** np.array([-1, -2])  # steps by the plastic number fill a square evenly
_PLACES = (512, 8192)  # the fewest and the most, over the bounding box
_LINE_GAP = 1.5  # distances to the fourth neighbour; among random samples the median gap is about 0.4 of one
_WIDEST_GAP = 0.9  # quantile: the hull also spans bays and holes that nobody means to map


def measure_gaps(coords: Floats, count: int = _PLACES[1]) -> Floats:
    """The distances to the nearest site from places spread evenly through the hull, about `count` of them.

    The ground between groups that lie far apart is not mapped, so each group has its own hull.
    """
    groups = far_groups(coords)
    found = [_in_the_hull(group, count * len(group) // len(coords)) for group in groups if len(group) > 2]
    return np.concatenate([gaps for gaps in found if len(gaps) > 1] or [np.zeros(1)])


def _in_the_hull(coords: Floats, count: int) -> Floats:
    low, span, outline = coords.min(axis=0), np.ptp(coords, axis=0), hull(coords)
    places = low + span * (np.arange(1, np.clip(count, *_PLACES) + 1)[:, None] * _EVENLY % 1)
    places = places[(nearest_inside(places, outline) == places).all(axis=1)]
    if len(places) < 50:  # the sites lie on one line
        return np.zeros(1)
    distances = np.sqrt(Index(coords).nearest(places, 1)[1][:, 0])
    return np.asarray(distances.clip(max=min(np.quantile(distances, _WIDEST_GAP), extent(coords) / 4)))


def is_line_survey(coords: Floats) -> bool:
    """Whether most of the map lies much farther from the samples than they do from each other.

    Plain leave-one-out then rewards a model that predicts along a line and draws stripes between the lines.
    """
    return bool(np.median(measure_gaps(coords)) > _LINE_GAP * spacing(coords, 4))
