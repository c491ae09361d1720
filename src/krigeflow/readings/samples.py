"""Samples: one value for each visit to a site. Without dates a site has one visit."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.readings.depths import ONE_HORIZON, Horizons
from krigeflow.readings.intervals import Intervals
from krigeflow.readings.places import DEPTH, TIME, Places
from krigeflow.readings.rounds import ONE_ROUND, Rounds


@dataclass(frozen=True, eq=False, kw_only=True)
class Readings(Places):
    values: Floats
    low: Floats
    high: Floats
    rounds: Rounds = ONE_ROUND
    horizons: Horizons = ONE_HORIZON

    @property
    def intervals(self) -> Intervals:
        return Intervals(self.values, self.low, self.high)

    def with_intervals(self, intervals: Intervals) -> Self:
        return replace(self, **vars(intervals))

    def with_values(self, values: Floats) -> Self:
        """Each interval moves with its value."""
        if not self.intervals.censored.any():
            return self.with_intervals(Intervals.of(values))
        return replace(
            self, values=values, low=values + (self.low - self.values), high=values + (self.high - self.values)
        )

    @cached_property
    def round(self) -> Ints:
        return self.rounds.numbers(self.axes.get(TIME, np.zeros(len(self))))

    @cached_property
    def horizon(self) -> Ints:
        return self.horizons.numbers(self.axes[DEPTH]) if DEPTH in self.axes else np.zeros(len(self), np.int64)

    @cached_property
    def slice_number(self) -> Ints:
        """A slice is one horizon in one round: what a single map shows. They count up by round, then by horizon."""
        return self.round * len(self.horizons) + self.horizon

    @property
    def slices(self) -> int:
        return len(self.rounds) * len(self.horizons)

    def slice_levels(self) -> Floats:
        """How far the mean of each slice lies from that of the first reading's."""
        sums, counts = (np.bincount(self.slice_number, each, self.slices) for each in (self.values, None))
        means = np.where(counts > 0, sums / counts.clip(1), self.values.mean())
        return np.asarray(means - means[self.slice_number[0]])


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples(Readings):
    """In order of site, then of slice. A value is the mean of the visit's readings."""

    counts: Floats  # how many there are; the covariance's noise is divided by it
    scatter: Floats  # their sum of squares about that mean
    noise: Floats  # a variance of the sample's own, added to the covariance's noise
    secondary: tuple["Samples", ...] = ()  # of the other variables that are kriged with these, wherever they lie

    @cached_property
    def variance(self) -> float:
        return float((self.values - self.values[0]).var())  # exactly 0 for a constant

    @cached_property
    def site(self) -> Ints:
        """Counts up from 0."""
        return np.append(0, np.diff(self.coords.view(complex).ravel()) != 0).cumsum()

    @cached_property
    def _keys(self) -> Ints:
        return self.site * self.slices + self.slice_number

    def last_visits(self, sites: Ints, slices: Ints | int) -> Ints:
        """Each site's last sample up to the end of a slice; −1 if it had none."""
        found = np.searchsorted(self._keys, sites * self.slices + slices, side="right") - 1
        return np.where((found >= 0) & (self.site[found] == sites), found, -1)

    @property
    def offsets(self) -> list[int]:
        """Where each secondary variable's samples start, when they are numbered on from these."""
        return list(accumulate(map(len, (self, *self.secondary))))[:-1]

    def by_site(self) -> "Samples":
        """The mean of each site's readings, with no axis but the position."""
        sites = replace(self, axes={}, rounds=ONE_ROUND, horizons=ONE_HORIZON, secondary=())
        if self.site[-1] + 1 == len(self):
            return sites
        counts = np.bincount(self.site, self.counts).astype(float)
        means = group_means(np.column_stack([self.values, self.covariates]), self.site, self.counts)
        first = sites.take(group_starts(self.site))
        return replace(first.with_intervals(Intervals.of(means[:, 0].copy())), covariates=means[:, 1:], counts=counts)


def group_starts(group: Ints) -> Ints:
    return np.flatnonzero(np.diff(group, prepend=-1))


def group_means(columns: Floats, group: Ints, weights: Floats | None = None) -> Floats:
    """Of each column in each run of one label; from offsets, so that equal numbers keep their value."""
    means, totals = columns[group_starts(group)], np.bincount(group, weights)
    for mean, column in zip(means.T, columns.T, strict=True):
        offsets = column - mean[group]
        mean += np.bincount(group, offsets if weights is None else weights * offsets) / totals
    return means
