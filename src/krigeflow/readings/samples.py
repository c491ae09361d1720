"""Samples: one noisy number for each visit to a site. Without dates a site has one visit."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np

from krigeflow.arrays import Floats, Ints, group_means, group_starts
from krigeflow.observations.observation import Observation
from krigeflow.readings.depths import ONE_HORIZON
from krigeflow.readings.places import Places
from krigeflow.readings.rounds import ONE_ROUND


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples(Places):
    """In order of site, then of slice."""

    values: Floats  # the mean of the visit's readings, less whatever mean has been taken out
    counts: Floats  # how many readings there are; the covariance's noise is divided by it
    scatter: Floats  # their sum of squares about that mean
    noise: Floats  # a variance of the sample's own, added to the covariance's noise
    observation: Observation | None = None  # while some values are only stand-ins; see `inference.propagation`
    level: float | None = None  # if their mean has been taken out whole, the variance of its error
    secondary: tuple["Samples", ...] = ()  # of the other variables that are kriged with these, wherever they lie

    def with_values(self, values: Floats) -> Self:
        return replace(self, values=values)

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
        sites = replace(self, axes={}, rounds=ONE_ROUND, horizons=ONE_HORIZON, observation=None, secondary=())
        if self.site[-1] + 1 == len(self):
            return sites
        counts = np.bincount(self.site, self.counts).astype(float)
        means = group_means(self.values[:, None], self.site, self.counts)[:, 0]
        first = sites.take(group_starts(self.site))
        return replace(first, values=means, covariates=self.mean_covariates(self.site, self.counts), counts=counts)
