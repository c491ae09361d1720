"""What covariates explain, and how well that is known: kriging with external drift."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krigeflow.arrays import Bools, Floats, subsample
from krigeflow.compiled.threads import chunks
from krigeflow.mean.columns import Columns
from krigeflow.mean.features import Features
from krigeflow.mean.prior import Prior, squared_distances
from krigeflow.neighbours.search import Index
from krigeflow.neighbours.smoothing import moving_average
from krigeflow.readings.places import Places

_TYPICAL = 400  # sites that stand for all
_AROUND = 10  # sites
_TARGETS = 1024  # at a time
_USUAL = 0.99  # the share of the sites that are like some other
_NOTABLE = 0.25  # of the values' variance: a difference in the covariates that is worth less is never unusual


@dataclass(frozen=True, eq=False)
class Drift:
    columns: Columns
    prior: Prior
    features: Features
    unit: float  # of the values; the prior and the coefficients are of standardised ones
    coefficients: Floats
    uncertainty: Floats  # a root of their covariance: C = U Uᵀ

    def at(self, places: Places) -> Floats:
        return np.concatenate([self.of(self.columns(places.take(rows))) for rows in chunks(len(places), 8 * _TARGETS)])

    def of(self, columns: Floats) -> Floats:
        return np.asarray(self.unit * self.features(columns) @ self.coefficients)

    def __call__(self, targets: Places, buffer: Floats | None, kriged: Floats) -> tuple[Floats, Floats]:
        """The drift at each target, and what its uncertainty adds to the kriging variance.

        An error in a coefficient is kriged away as far as the target's covariates are like its neighbours'. So the
        variance grows with their difference: on a hill, when all samples nearby lie in the valley.

        Args:
            kriged: the weight that the kriging of each target gives to its neighbours, in all.
        """
        (index, at_sites, usual), columns = self._sites, self.columns(targets)
        mean, variance = np.empty((2, len(targets)))
        for rows in chunks(len(targets), _TARGETS):
            features, hidden = self.features(columns[rows]), None if buffer is None else buffer[rows]
            around = np.nan_to_num(moving_average(index, at_sites, targets.coords[rows], _AROUND, hidden))
            mean[rows], errors = features @ self.coefficients, features @ self.uncertainty - kriged[rows, None] * around
            variance[rows] = np.einsum("ij,ij->i", errors, errors) + (self.features.left_out(features) - usual).clip(0)
        return self.unit * mean, self.unit**2 * variance + self.unknown(targets)

    def are_unlike(self, targets: Places) -> Bools:
        """Whether each lies farther from every site than sites do from each other, among covariates that are weighted
        by their importance: outside Meyer and Pebesma's area of applicability."""
        (weights, sites, widest), columns = self._applicability, self.columns(targets)
        nearest = [
            squared_distances(columns[rows] * weights, sites).min(axis=1) for rows in chunks(len(targets), _TARGETS)
        ]
        return np.asarray(np.concatenate(nearest) + self.unknown(targets) > widest)

    @cached_property
    def typical(self) -> Places:
        return self.columns.sites.take(subsample(len(self.columns.sites), _TYPICAL))

    @cached_property
    def importances(self) -> Floats:
        """Of each covariate that varies: half the mean squared change of the drift when its values are shuffled."""
        columns = self.columns(self.typical)
        return np.asarray(
            np.mean(self._changes(np.random.default_rng(0).permutation(columns)) ** 2, axis=1) / 2 + 1e-300
        )

    def _changes(self, others: Floats) -> Floats:
        """Of the drift at the typical sites, as each covariate in turn takes these columns."""
        columns, owners = self.columns(self.typical), self.columns.owners
        return np.array([self.of(np.where(owners == n, others, columns)) for n in np.unique(owners)]) - self.of(columns)

    def unknown(self, places: Places) -> Floats:
        """The variance from covariates that have no value, and from classes that no site lies in."""
        found = np.zeros(len(places))
        if (unsampled := self.columns.unsampled(places)).any():
            found += unsampled @ (self.unit**2 * self.prior.slopes + self.importances)
        if (lacking := self.columns.lacking(places)).any():
            found += ((lacking @ self._losses) * lacking).sum(axis=1)
        return np.asarray(found)

    @cached_property
    def _losses(self) -> Floats:
        """The covariance of the errors that come of taking each covariate from the sites around."""
        coords = self.typical.coords
        around = [self.columns.from_around(number, coords, np.zeros(len(coords))) for number in self.columns.kinds]
        changes = self._changes(np.hstack(around))
        return np.asarray(changes @ changes.T / len(coords))

    @cached_property
    def _sites(self) -> tuple[Index, Floats, float]:
        sites = self.columns.sites
        features = self.features(self.columns(sites))
        return Index(sites.coords), features @ self.uncertainty, float(self.features.left_out(features).mean())

    @cached_property
    def _applicability(self) -> tuple[Floats, Floats, float]:
        weights = np.sqrt(self.importances[self.columns.owners])
        sites = self.columns(self.typical) * weights
        nearest = np.sort(squared_distances(sites, sites))[:, 1]
        return weights, sites, max(float(np.quantile(nearest, _USUAL)), _NOTABLE * self.unit**2)
