"""The size, spacing and outline of a set of points."""

import numpy as np
import shapely
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import KDTree

from krigeflow.arrays import Floats, Ints, subsample
from krigeflow.compiled.jit import kernel

_MOST_GROUPS, _FEWEST_IN_A_GROUP = 5, 15
_CELLS_ACROSS = 40  # of a grid on which the groups are looked for
# Each byte with a 0 before each bit. NumPy sorts numbers of this size in linear time.
_SPREAD_BITS = np.array([int(f"{byte:b}", 4) for byte in range(256)], np.uint16)


def extent(coords: Floats) -> float:
    """The diagonal of the points' bounding box."""
    return float(np.hypot(*np.ptp(coords, axis=0)))


def distinct(coords: Floats) -> Floats:
    """Each position once, sorted."""
    return np.unique(np.ascontiguousarray(coords).view(complex)).view(float).reshape(-1, 2)


def spacing(coords: Floats, rank: int = 1, tree: KDTree | None = None) -> float:
    """The median distance from a point to its nearest neighbour, or to its `rank`-th nearest."""
    tree = tree or KDTree(coords, balanced_tree=False)
    return float(np.median(tree.query(coords[subsample(len(coords), 2000)], [min(rank + 1, len(coords))])[0]))


def hull(coords: Floats) -> Floats:
    """The corners of the convex hull, anticlockwise; two for points on a line, and one for a single point."""
    shape = shapely.convex_hull(shapely.linestrings(np.vstack([coords, coords[:1]])))
    corners: Floats = shapely.get_coordinates(shape)
    if shape.area > 1e-7 * shape.length**2:
        return corners[:0:-1].copy()
    along = corners[:, np.ptp(corners, axis=0).argmax()]  # a sliver of rounding has no inside to speak of
    return corners[sorted({int(along.argmin()), int(along.argmax())})]


def diameter(coords: Floats) -> float:
    """The longest distance between two of the points."""
    corners = hull(coords)
    return float(max(np.hypot(*(corners - corner).T).max() for corner in corners))


def far_groups(coords: Floats) -> list[Floats]:
    """The points in a few groups that lie farther from each other than any of them is wide; mostly there is one.

    The lines of a survey and the clusters of a sampling design are no such groups: they are many, or longer than that.
    """
    if len(coords) <= _FEWEST_IN_A_GROUP or not (size := extent(coords)):
        return [coords]
    cells = np.floor((coords - coords.min(axis=0)) * (_CELLS_ACROSS / size)) @ [1, 2 * _CELLS_ACROSS]
    _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
    tree = linkage(coords[first], "single")
    for count in range(min(len(first), _MOST_GROUPS), 1, -1):
        if (gap := tree[1 - count, 2]) > size / _MOST_GROUPS / 2:
            number = fcluster(tree, count, "maxclust")[cell]
            groups = [coords[number == each] for each in np.unique(number)]
            if gap > max(map(extent, groups)) and max(map(len, groups)) >= _FEWEST_IN_A_GROUP:
                return [part for group in groups for part in far_groups(group)]
    return [coords]


def z_order(points: Floats) -> Ints:
    """An order in which each run of points is compact: along Morton's curve, through a grid over their bounding box."""
    if not len(points):
        return np.empty(0, np.int64)
    cells = [(255.99 * (axis - axis.min()) / (np.ptp(axis) or 1)).astype(np.uint8) for axis in points.T]
    return np.argsort(_SPREAD_BITS[cells[0]] | _SPREAD_BITS[cells[1]] << 1, kind="stable")


@kernel
def nearest_inside(points: Floats, outline: Floats) -> Floats:
    """Each point itself if it lies in the convex, anticlockwise `outline`, else the nearest point of its edge."""
    held = points.copy()
    for p in range(len(points)):
        shortest = np.inf
        for corner in range(len(outline)):
            x, y = outline[corner - 1, 0], outline[corner - 1, 1]
            east, north = outline[corner, 0] - x, outline[corner, 1] - y
            dx, dy = points[p, 0] - x, points[p, 1] - y
            if east * dy - north * dx < 0 or len(outline) < 3:
                along = min(max((dx * east + dy * north) / (east * east + north * north), 0.0), 1.0)
                distance = (dx - along * east) ** 2 + (dy - along * north) ** 2
                if distance < shortest:
                    shortest, held[p, 0], held[p, 1] = distance, x + along * east, y + along * north
    return held
