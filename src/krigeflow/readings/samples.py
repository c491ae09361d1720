"""Samples: one value at each site, in an order that does not depend on the order of the rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from krigeflow.arrays import Bools, Dates, Floats, Ints, subsample
from krigeflow.errors import InputError
from krigeflow.geometry import extent
from krigeflow.readings.rounds import Rounds

MIN_SITES = 5
_NO_DATE = np.iinfo(np.int64).min  # NaT, as a number
_SAME_SITE = 1e-7  # of the survey's extent: a centimetre in a hundred kilometres


@dataclass(frozen=True, eq=False)
class Samples:
    coords: Floats
    values: Floats  # the mean of the site's measurements
    counts: Floats  # how many there are
    scatter: Floats  # their sum of squares about that mean

    def __len__(self) -> int:
        return len(self.values)

    def take(self, which: Ints | Bools) -> "Samples":
        return Samples(self.coords[which], self.values[which], self.counts[which], self.scatter[which])

    def with_values(self, values: Floats) -> Self:
        return replace(self, values=values)

    @cached_property
    def variance(self) -> float:
        return float((self.values - self.values[0]).var())  # exactly 0 for a constant


@dataclass(frozen=True, eq=False)
class Rows:
    """A survey's measurements, sorted by site."""

    coords: Floats
    values: Floats
    site: Ints  # counts up from 0
    origin: Ints  # each row's index in the caller's arrays
    covariates: Floats  # a column for each; often none
    times: Floats | None = None  # in days; None unless the model is one of space and time
    rounds: Rounds | None = None

    @classmethod
    def of(cls, points: Floats, values: Floats, closeness: float = 0.0, dates: Dates | None = None) -> "Rows":
        """The rows that are not copies of others. They share a site if within `closeness` × the usual spacing.

        Args:
            points: x, y, then any covariates.
        """
        coords = points[:, :2]
        when = np.full(len(values), _NO_DATE) if dates is None else dates.view(np.int64)
        order = np.lexsort((*points[:, 2:].T, values, when, coords[:, 1], coords[:, 0]))
        moved = np.append(True, np.diff(coords[order], axis=0).any(axis=1))
        kept = _not_copies(moved, values[order], when[order])
        order, moved = order[kept], moved[kept]
        site = _join_near(coords[order[moved]], closeness)[np.cumsum(moved) - 1]
        by_site = np.argsort(site, kind="stable")
        order = order[by_site]
        return cls(coords[order], values[order], site[by_site], order, points[order, 2:])

    def __len__(self) -> int:
        return len(self.values)

    def points(self, which: Ints) -> Floats:
        return np.hstack([self.coords[which], self.covariates[which]])

    @property
    def sites(self) -> int:
        return int(self.site[-1]) + 1

    def enough(self) -> Self:
        """These rows, if a variogram can be fitted to them and tested."""
        check_sites(self.sites)
        return self

    def take(self, which: Bools) -> "Rows":
        site = np.cumsum(np.diff(self.site[which], prepend=-1) > 0) - 1
        columns = {name: each[which] for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **columns | {"site": site})  # type: ignore[arg-type]

    def sites_at(self, targets: Floats) -> tuple[Bools, Ints]:
        """Which targets lie exactly on a row, and the site of each of those."""
        # Complex numbers sort by x, then y, so one binary search finds them.
        rows, spots = self.coords.view(complex).ravel(), targets.view(complex).ravel()
        order = np.argsort(rows)
        match = order[np.minimum(np.searchsorted(rows[order], spots), len(rows) - 1)]
        on_row = rows[match] == spots
        return on_row, self.site[match[on_row]]

    def merged(self, values: Floats | None = None) -> Samples:
        """The mean at each site of the rows' values, or of others given in their place."""
        values = self.values if values is None else values
        counts = np.bincount(self.site).astype(float)
        first = np.flatnonzero(np.diff(self.site, prepend=-1))

        def mean(column: Floats) -> Floats:  # as offsets from the first, so that equal numbers keep their value
            return np.asarray(column[first] + np.bincount(self.site, column - column[first][self.site]) / counts)

        means = mean(values)
        coords = np.column_stack([mean(self.coords[:, 0]), mean(self.coords[:, 1])])
        return Samples(coords, means, counts, np.bincount(self.site, (values - means[self.site]) ** 2).astype(float))


def _not_copies(moved: Bools, values: Floats, when: Ints) -> Bools:
    """Among sorted rows, those that are readings of their own. `moved` marks each position's first row.

    With a date, equal rows are one reading. Without one they may be ten dry days at a gauge, so they are copies only
    as far as the whole table repeats. Where most positions have a single row, each position is treated as a table.
    """
    starts = np.flatnonzero(moved | np.append(True, (np.diff(values) != 0) | (when[1:] != when[:-1])))
    sizes, undated = np.diff(starts, append=len(values)), when[starts] == _NO_DATE
    readings = np.where(undated, sizes // max(np.gcd.reduce(sizes[undated]), 1), 1)
    first = np.flatnonzero(moved[starts])
    if np.median(np.add.reduceat(readings, first)) == 1:
        readings //= np.repeat(np.gcd.reduceat(readings, first), np.diff(first, append=len(starts)))
    return np.asarray(np.arange(len(values)) < np.repeat(starts + readings, sizes))


def check_sites(count: int) -> None:
    if count < MIN_SITES:
        raise InputError(f"There are too few distinct sites ({count}) to fit a model; give at least {MIN_SITES}.")


def distinct(coords: Floats) -> Floats:
    """Each position once, sorted."""
    return np.unique(np.ascontiguousarray(coords).view(complex)).view(float).reshape(-1, 2)


def spacing(coords: Floats, rank: int = 1) -> float:
    """The median distance from a point to its nearest neighbour, or to its `rank`-th nearest."""
    return _spacing(KDTree(coords, balanced_tree=False), rank)


def _spacing(tree: KDTree, rank: int) -> float:
    return float(np.median(tree.query(tree.data[subsample(tree.n, 2000)], [min(rank + 1, tree.n)])[0]))


def _join_near(coords: Floats, closeness: float) -> Ints:
    """A label for each point, shared by points that are all but on top of each other."""
    tree = KDTree(coords, balanced_tree=False)
    tolerance = max(_SAME_SITE * extent(coords), closeness * _spacing(tree, 4) if closeness else 0)
    _, near = tree.query(coords, [1, 2, 3, 4], distance_upper_bound=tolerance)
    point, rank = np.nonzero(near < len(coords))
    links = coo_array((np.ones(len(point)), (point, near[point, rank])), shape=(len(coords),) * 2)
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)
