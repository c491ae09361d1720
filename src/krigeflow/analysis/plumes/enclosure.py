"""Whether the wells enclose a plume, and on which side they do not."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from krigeflow.arrays import Floats, Ints
from krigeflow.geometry import extent

POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")

_BULGE = 0.05  # of the sites' extent: how far a plume may reach beyond the line between two clean wells
_NAMED = 0.2  # of the open side's length, which a direction must hold to be named
_ALL_ROUND = 0.9  # of the outline


@dataclass(frozen=True, eq=False)
class Enclosure:
    gaps: Floats  # by edge, end and axis: where the outline of wells and plume is nearer the plume than a clean well
    sides: tuple[str, ...]  # the points of the compass that those edges face; all of them if it is open all round

    @property
    def closed(self) -> bool:
        return not self.sides


def enclosure(past: Floats, clean: Floats, likely: Floats) -> Enclosure:
    """A plume is closed if it lies within the convex hull of the clean wells.

    Args:
        past: the positions of the wells that are past the limit.
        clean: of those within it.
        likely: of the cells that are likely past it.
    """
    ring, wells = shapely.multipoints(clean).convex_hull, np.vstack([past, clean])
    near = ring.buffer(_BULGE * extent(wells)) if len(wells) else ring
    loose = np.vstack([past[~shapely.contains_xy(ring, *past.T)], likely[~shapely.contains_xy(near, *likely.T)]])
    if not len(loose):
        return Enclosure(np.empty((0, 2, 2)), ())
    outline = shapely.multipoints(np.vstack([clean, loose])).convex_hull
    if not isinstance(outline, shapely.Polygon):
        return Enclosure(np.empty((0, 2, 2)), POINTS)
    corners = shapely.get_coordinates(
        shapely.orient_polygons(outline, exterior_cw=True).segmentize(outline.length / 60)
    )
    edges = np.stack([corners[:-1], corners[1:]], axis=1)
    gaps = edges[KDTree(np.vstack([loose, clean])).query(edges.mean(axis=1))[1] < len(loose)]
    east, north = (gaps[:, 1] - gaps[:, 0]).T
    lengths = np.bincount(compass_point(np.degrees(np.arctan2(-north, east))), np.hypot(east, north), len(POINTS))
    if not lengths.any():  # the plume is open at a clean well, as between nested ones
        lengths[compass_point(np.degrees(np.arctan2(*(loose.mean(axis=0) - wells.mean(axis=0)))))] = outline.length / 60
    if lengths.sum() > _ALL_ROUND * outline.length:
        return Enclosure(gaps, POINTS)
    return Enclosure(gaps, tuple(np.array(POINTS)[lengths >= min(_NAMED * lengths.sum(), lengths.max())].tolist()))


def compass_point(azimuth: Floats | float) -> Ints:
    """The number of the nearest of the `POINTS`."""
    return np.asarray(np.round(np.divide(azimuth, 360 / len(POINTS))).astype(np.int64) % len(POINTS))
