"""Rows: a survey's readings, in an order that does not depend on the order of its file."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from krigeflow.arrays import Bools, Dates, Floats, Ints
from krigeflow.errors import InputError
from krigeflow.geometry import extent, spacing
from krigeflow.readings.depths import Horizons
from krigeflow.readings.intervals import Intervals
from krigeflow.readings.measured import Measured
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.readings.rounds import Rounds
from krigeflow.readings.samples import Readings, Samples, group_means, group_starts

MIN_SITES = 5
SAME_SITE = 0.005  # of the usual spacing: nearer rows of a survey are repeats at one site
_NO_DATE = np.iinfo(np.int64).min  # NaT, as a number
_SAME_POSITION = 1e-7  # of the survey's extent: a centimetre in a hundred kilometres


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows(Readings):
    """In order of site, then of slice."""

    site: Ints  # counts up from 0
    origin: Ints  # each row's index in the caller's arrays
    noise: Floats | None = None  # a variance of each row's own

    @classmethod
    def of(
        cls,
        coords: Floats,
        values: Floats,
        closeness: float = 0.0,
        dates: Dates | None = None,
        covariates: Floats | None = None,
        sides: Ints | None = None,
        depths: Floats | None = None,
    ) -> "Rows":
        """The rows that are not copies of others. They share a site if within `closeness` × the usual spacing.

        See `Intervals.of` for `sides`.
        """
        readings = Intervals.of(values, sides)
        covariates = np.empty((len(values), 0)) if covariates is None else covariates
        when = np.full(len(values), _NO_DATE) if dates is None else dates.view(np.int64)
        ties, below = covariates.T if sides is None else (*covariates.T, sides), [] if depths is None else [depths]
        order = np.lexsort((*ties, values, when, *below, coords[:, 1], coords[:, 0]))
        moved = np.append(True, np.diff(coords[order], axis=0).any(axis=1))
        elsewhere = moved if depths is None else moved | (np.diff(depths[order], prepend=np.nan) != 0)
        kept = _not_copies(elsewhere, readings.values[order], when[order])
        order, moved = order[kept], moved[kept]
        site = _join_near(coords[order[moved]], closeness)[np.cumsum(moved) - 1]
        by_site = np.lexsort((when[order], *(each[order] for each in below), site))
        order = order[by_site]
        located = {"coords": coords[order], "covariates": covariates[order], "site": site[by_site], "origin": order}
        rows = cls(**located, **vars(readings.take(order)))
        return rows if depths is None else replace(rows, axes={DEPTH: depths[order]})

    @classmethod
    def of_measured(cls, measured: Measured, horizons: Horizons | None = None) -> "Rows":
        """Readings that all have one depth get no such axis, unless the horizons are given."""
        places, depths = measured.places, measured.depths
        depths = depths if horizons or (depths is not None and np.ptp(depths)) else None
        rows = cls.of(
            places.coords, measured.values, SAME_SITE, measured.dates, places.covariates, measured.sides, depths
        )
        if measured.noise is not None:
            rows = replace(rows, noise=measured.noise[rows.origin])
        return rows if depths is None else replace(rows, horizons=horizons or Horizons.of(rows.site, rows.axes[DEPTH]))

    def in_time(self, times: Floats, rounds: Rounds) -> "Rows":
        """With the axis of time. A single round has none, and keeps the newest readings of each site and depth."""
        if len(rounds) > 1:
            rows = replace(self, axes=self.axes | {TIME: times}, rounds=rounds)
            return rows.take(np.lexsort((rows.slice_number, rows.site))) if self.axes else rows
        point = self.visit
        return self.take(times == np.maximum.reduceat(times, group_starts(point))[point])

    def over_a_period(self, dates: Dates) -> "Rows":
        """A site and depth that was read on several dates gets one row, with its mean, in the place of its highest
        reading."""
        point, when = self.visit, dates.view(np.int64)
        first = group_starts(point)
        averaged = (np.maximum.reduceat(when, first) > np.minimum.reduceat(when, first))[point]
        if not averaged.any():
            return self
        group = np.cumsum(~averaged | (np.diff(point, prepend=-1) > 0)) - 1
        highest = np.lexsort((-self.values, group))[group_starts(group)]
        counts, detected = np.bincount(group), np.bincount(group, np.isfinite(self.low)) > 0
        low = np.bincount(group, np.where(np.isinf(self.low), np.minimum(self.high, 0), self.low)) / counts
        values, plain = group_means(self.values[:, None], group)[:, 0], np.bincount(group, self.intervals.censored) == 0
        ends = np.where(detected, low, -np.inf), np.bincount(group, self.high) / counts
        rows = self.take(highest).with_intervals(Intervals(values, *(np.where(plain, values, end) for end in ends)))
        return replace(rows, coords=group_means(self.coords, group), covariates=group_means(self.covariates, group))

    def without_dilution(self) -> "Rows":
        """Half of a diluted sample's limit says nothing of its value, so its site's usual reading stands for it."""
        usual = self.intervals.usual_limit
        diluted = np.isinf(self.low) & (self.high > usual)
        if not diluted.any():
            return self
        of_sites = pd.Series(self.values).mask(diluted).groupby(self.site).transform("median").to_numpy()
        values = np.fmax(of_sites, min(usual, usual / 2))
        return replace(self, values=np.where(diluted, np.minimum(self.values, values), self.values))

    @property
    def sites(self) -> int:
        return int(self.site[-1]) + 1

    def enough(self) -> Self:
        """These rows, if a variogram can be fitted to them and tested."""
        check_sites(self.sites)
        return self

    def take(self, which: Ints | Bools | slice) -> Self:
        """Some of the rows, in their order."""
        return replace(super().take(which), site=np.cumsum(np.diff(self.site[which], prepend=-1) > 0) - 1)

    def sites_at(self, targets: Floats) -> tuple[Bools, Ints]:
        """Which targets lie exactly on a row, and the site of each of those."""
        # Complex numbers sort by x, then y, so one binary search finds them.
        rows, spots = self.coords.view(complex).ravel(), targets.view(complex).ravel()
        order = np.argsort(rows)
        match = order[np.minimum(np.searchsorted(rows[order], spots), len(rows) - 1)]
        on_row = rows[match] == spots
        return on_row, self.site[match[on_row]]

    @property
    def visit(self) -> Ints:
        """Counts up from 0. The rows of one visit agree in their site and on every axis."""
        return np.append(0, np.diff([self.site, *self.axes.values()]).any(axis=0)).cumsum()

    @property
    def site_coords(self) -> Floats:
        return group_means(self.coords, self.site)

    def merged(self) -> Samples:
        """The mean of each visit. It is censored if all of its readings are."""
        visit = self.visit
        first, means = group_starts(visit), group_means(self.values[:, None], visit)[:, 0]
        counts = np.bincount(visit).astype(float)
        censored = np.bincount(visit, self.intervals.censored) == counts
        low, high = (np.where(censored, np.bincount(visit, end) / counts, means) for end in (self.low, self.high))
        return Samples(
            coords=self.site_coords[self.site[first]],
            covariates=group_means(self.covariates, visit),
            axes={name: values[first] for name, values in self.axes.items()},
            rounds=self.rounds,
            horizons=self.horizons,
            values=means,
            low=low,
            high=high,
            counts=counts,
            scatter=np.bincount(visit, (self.values - means[visit]) ** 2).astype(float),
            noise=np.zeros(len(first)) if self.noise is None else np.bincount(visit, self.noise) / counts**2,
        )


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


def _join_near(coords: Floats, closeness: float) -> Ints:
    """A label for each point, shared by points that are all but on top of each other."""
    tree = KDTree(coords, balanced_tree=False)
    tolerance = max(_SAME_POSITION * extent(coords), closeness * spacing(coords, 4, tree) if closeness else 0)
    _, near = tree.query(coords, [1, 2, 3, 4], distance_upper_bound=tolerance)
    point, rank = np.nonzero(near < len(coords))
    links = coo_array((np.ones(len(point)), (point, near[point, rank])), shape=(len(coords),) * 2)
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)
