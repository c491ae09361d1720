"""The part of the trend that covariates explain, and its uncertainty: kriging with external drift, in two steps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.parts import Covariance
from krigeflow.fitting.objectives.predictions import Predictions
from krigeflow.mean.regressors import Regressors
from krigeflow.mean.trend import Trend
from krigeflow.neighbours.conditioning import from_earlier_ones
from krigeflow.neighbours.search import Index
from krigeflow.neighbours.smoothing import moving_average
from krigeflow.readings.samples import Samples

_PREDICTED, _NEIGHBOURS = 10_000, 24
_AROUND = 10  # samples
_RIDGE = 1e-4  # on standardised columns: keeps the slopes of twins, or of a copy of x or y, from running away


@dataclass(frozen=True, eq=False)
class Drift:
    regressors: Regressors
    coords: Floats
    slopes: Floats
    covariance: Floats  # of the slopes

    @classmethod
    def fitted(cls, samples: Samples, regressors: Regressors, degree: int) -> "Drift":
        """Ordinary least squares, together with the polynomial of that degree."""
        both = np.column_stack([samples.values, regressors.columns])
        left = np.column_stack([c - Trend.fitted(samples.with_values(c), degree)(samples.coords) for c in both.T])
        left -= left.mean(axis=0)
        normal = left[:, 1:].T @ left[:, 1:] + _RIDGE * len(left) * np.eye(left.shape[1] - 1)
        return cls(regressors, samples.coords, np.linalg.solve(normal, left[:, 1:].T @ left[:, 0]), 0 * normal)

    def refitted(self, residuals: Samples, covariance: Covariance, seed: int) -> "Drift":
        """Generalised least squares under the residuals' variogram, which no longer counts a cluster of samples twice.

        Predicting each sample from earlier ones makes the errors independent, so that is least squares on the errors.
        """
        if covariance.is_flat and not covariance.noise:
            return self

        lists = from_earlier_ones(residuals, _PREDICTED, _NEIGHBOURS, seed)

        def whitened(column: Floats) -> Floats:
            errors, variances = Predictions(residuals.with_values(column), lists).errors([covariance])
            return np.asarray(errors[0] / np.sqrt(variances[0]))

        design = np.column_stack([whitened(column) for column in self.regressors.columns.T.copy()])
        prior = np.eye(len(self.slopes)) / (residuals.variance + np.var(self.at_samples()))
        of_slopes = np.linalg.inv(design.T @ design + prior)
        slopes = self.slopes + of_slopes @ (design.T @ whitened(residuals.values))
        return replace(self, slopes=slopes, covariance=of_slopes)

    def at(self, samples: Samples) -> Floats:
        """At the visits to the sites that it was fitted to. A covariate may differ from one visit to the next."""
        explained, usual = self.at_samples()[samples.site], samples.by_site().covariates
        if np.allclose(samples.covariates, usual[samples.site]):
            return explained
        return (
            explained + (self.regressors(samples.covariates)[0] - self.regressors(usual)[0][samples.site]) @ self.slopes
        )

    def at_samples(self) -> Floats:
        return self.regressors.columns @ self.slopes

    @cached_property
    def _index(self) -> Index:
        return Index(self.coords)

    def __call__(self, targets: Floats, covariates: Floats, buffer: Floats | None) -> tuple[Floats, Floats]:
        """The drift at each target, and what its uncertainty adds to the kriging variance.

        An error in a slope is kriged away as far as the target's covariates are like its neighbours'. So the
        variance grows with their difference: on a hill, when all samples nearby lie in the valley.
        """
        columns, disagreement = self.regressors(covariates)
        unlike = columns - np.nan_to_num(moving_average(self._index, self.regressors.columns, targets, _AROUND, buffer))
        variance = np.einsum("ij,jk,ik->i", unlike, self.covariance, unlike)
        return (columns * self.slopes).sum(axis=1), variance + (disagreement * self.slopes**2).sum(axis=1)
