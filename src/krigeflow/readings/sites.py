"""Which readings share a site, and which are mere copies of others."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.errors import InputError
from krigeflow.geometry import extent, spacing

MIN_SITES = 5
SAME_SITE = 0.005  # of the usual spacing: nearer readings of a survey are repeats at one site
NO_DATE = np.iinfo(np.int64).min  # NaT, as a number
_SAME_POSITION = 1e-7  # of the survey's extent: a centimetre in a hundred kilometres


def not_copies(moved: Bools, values: NDArray[np.inexact], when: Ints, are_counts: bool = False) -> Bools:
    """Among sorted rows, those that are readings of their own. `moved` marks each position's first row.

    With a date, equal rows are one reading. Without one they may be ten dry days at a gauge, so they are copies only
    as far as the whole table repeats. Where most positions have a single row, each position is treated as a table.
    Counts are equal by chance, as when each row is one person examined, so only the whole table's repeats are copies.
    """
    starts = np.flatnonzero(moved | np.append(True, (np.diff(values) != 0) | (when[1:] != when[:-1])))
    sizes, undated = np.diff(starts, append=len(values)), (when[starts] == NO_DATE) | are_counts
    readings = np.where(undated, sizes // max(np.gcd.reduce(sizes[undated]), 1), 1)
    first = np.flatnonzero(moved[starts])
    if np.median(np.add.reduceat(readings, first)) == 1 and not are_counts:
        readings //= np.repeat(np.gcd.reduceat(readings, first), np.diff(first, append=len(starts)))
    return np.asarray(np.arange(len(values)) < np.repeat(starts + readings, sizes))


def check_sites(count: int) -> None:
    if count < MIN_SITES:
        raise InputError(f"There are too few distinct sites ({count}) to fit a model; give at least {MIN_SITES}.")


def join_near(coords: Floats, closeness: float) -> Ints:
    """A label for each point, shared by points that are all but on top of each other."""
    tree = KDTree(coords, balanced_tree=False)
    tolerance = max(_SAME_POSITION * extent(coords), closeness * spacing(coords, 4, tree) if closeness else 0)
    _, near = tree.query(coords, [1, 2, 3, 4], distance_upper_bound=tolerance)
    point, rank = np.nonzero(near < len(coords))
    links = coo_array((np.ones(len(point)), (point, near[point, rank])), shape=(len(coords),) * 2)
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)
