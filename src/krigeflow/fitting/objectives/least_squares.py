"""The distance between a model and the experimental variogram, under several weightings."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.shapes import SHAPES
from krigeflow.errors import InputError
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.problem import Objective


class LeastSquares(Objective):
    """Every bin counts the same."""

    def __init__(self, inputs: FitInputs) -> None:
        super().__init__(inputs)
        found = inputs.experimental
        apart = found.lag > 0
        if not apart.any():
            raise InputError("No pair of samples falls in any lag; widen the cutoff, tolerance or bandwidth.")
        self.lag, self.pairs, self.observed = found.lag[apart], found.pairs[apart], found.semivariance[apart]
        self._azimuth = None if np.isnan(found.azimuth).any() else found.azimuth[apart]
        self._roots = self.root_weights(self.weights())

    def weights(self) -> Floats:
        return np.ones(len(self.lag))

    def root_weights(self, weights: Floats) -> Floats:
        return np.asarray(np.sqrt(weights / weights.sum()) / self.inputs.variance)

    def modelled(self, covariances: Sequence[Covariance]) -> Floats:
        """A row for each variogram."""
        gamma = _semivariances(covariances, self.lag, self._azimuth)
        return np.maximum(gamma, 1e-12 * self.inputs.variance)

    def misfit(self, modelled: Floats) -> Floats:
        return self._roots * (self.observed - modelled)

    def residuals(self, covariance: Covariance) -> Floats:
        return self.misfit(self.modelled([covariance])[0])

    def costs(self, covariances: Sequence[Covariance]) -> list[float]:
        return [float(row @ row) for row in self.misfit(self.modelled(covariances))]


class PairsSquared(LeastSquares):
    """Weights N², as in Li and others."""

    def weights(self) -> Floats:
        return self.pairs**2


class ShortLags(LeastSquares):
    """Weights N / h², gstat's default: the short lags decide the kriging weights."""

    def weights(self) -> Floats:
        return self.pairs / self.lag**2


class Cressie(LeastSquares):
    """Weights N / γ², with the γ of the model that is being tried."""

    def weights(self) -> Floats:
        return self.pairs

    def misfit(self, modelled: Floats) -> Floats:
        return self._roots * self.inputs.variance * (self.observed / modelled - 1)


class Reweighted(LeastSquares):
    """Weights N / γ², with the γ of the previous pass's model; N alone in the first."""

    passes = 10

    def weights(self) -> Floats:
        return self.pairs

    def reweight(self, covariance: Covariance) -> None:
        self._roots = self.root_weights(self.pairs / self.modelled([covariance])[0] ** 2)


def _semivariances(covariances: Sequence[Covariance], lag: Floats, azimuth: Floats | None) -> Floats:
    """What each one's variogram gives at lags above 0, with all structures of one shape taken together."""
    shapes = defaultdict(list)
    for row, covariance in enumerate(covariances):
        structures = covariance.structures
        for position, (sill, part) in enumerate(structures):
            numbers = row, sill, part.range, part.ratio, part.angle, structures[0][1].angle
            shapes[position, part.model, part.kappa or 0.0].append(numbers)
    gamma = np.outer([covariance.nugget for covariance in covariances], np.ones(len(lag)))
    for (_, model, kappa), parts in shapes.items():
        rows, psill, major, ratio, angle, first_angle = np.array(parts).T[:, :, None]
        turn = np.radians((first_angle if azimuth is None else azimuth) - angle)
        h = lag / major * np.hypot(np.cos(turn), np.sin(turn) / ratio)
        gamma[rows[:, 0].astype(int)] += psill * SHAPES[model].curve(h.ravel(), kappa).reshape(h.shape)
    return gamma
