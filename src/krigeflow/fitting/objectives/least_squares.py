"""The distance between a model and the experimental variogram, under several weightings."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.problem import Objective
from krigeflow.variogram.model import Variogram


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

    def modelled(self, variogram: Variogram) -> Floats:
        return np.maximum(variogram(self.lag, self._azimuth), 1e-12 * self.inputs.variance)

    def residuals(self, variogram: Variogram) -> Floats:
        return self._roots * (self.observed - self.modelled(variogram))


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

    def residuals(self, variogram: Variogram) -> Floats:
        return self._roots * self.inputs.variance * (self.observed / self.modelled(variogram) - 1)


class Reweighted(LeastSquares):
    """Weights N / γ², with the γ of the previous round's model; N alone in the first."""

    rounds = 10

    def weights(self) -> Floats:
        return self.pairs

    def reweight(self, variogram: Variogram) -> None:
        self._roots = self.root_weights(self.pairs / self.modelled(variogram) ** 2)
