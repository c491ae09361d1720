"""The distance between a model and the experimental variogram, under several weightings."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.shapes import SHAPES
from krigeflow.covariance.variogram import Variogram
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

    def modelled(self, variograms: Sequence[Variogram]) -> Floats:
        """A row for each variogram."""
        if len(variograms) == 1:
            gamma = variograms[0](self.lag, self._azimuth)[None]
        else:
            gamma = _semivariances(variograms, self.lag, self._azimuth)
        return np.maximum(gamma, 1e-12 * self.inputs.variance)

    def misfit(self, modelled: Floats) -> Floats:
        return self._roots * (self.observed - modelled)

    def residuals(self, variogram: Variogram) -> Floats:
        return self.misfit(self.modelled([variogram])[0])

    def costs(self, variograms: Sequence[Variogram]) -> list[float]:
        return [float(row @ row) for row in self.misfit(self.modelled(variograms))]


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
    """Weights N / γ², with the γ of the previous round's model; N alone in the first."""

    rounds = 10

    def weights(self) -> Floats:
        return self.pairs

    def reweight(self, variogram: Variogram) -> None:
        self._roots = self.root_weights(self.pairs / self.modelled([variogram])[0] ** 2)


def _semivariances(variograms: Sequence[Variogram], lag: Floats, azimuth: Floats | None) -> Floats:
    """What calling each variogram gives at lags above 0, with all structures of one shape taken together."""
    shapes = defaultdict(list)
    for row, variogram in enumerate(variograms):
        for position, part in enumerate(variogram.structures):
            numbers = row, part.psill, part.range, part.ratio, part.angle, variogram.angle
            shapes[position, part.model, part.kappa or 0.0].append(numbers)
    gamma = np.outer([variogram.nugget for variogram in variograms], np.ones(len(lag)))
    for (_, model, kappa), parts in shapes.items():
        rows, psill, major, ratio, angle, first_angle = np.array(parts).T[:, :, None]
        turn = np.radians((first_angle if azimuth is None else azimuth) - angle)
        h = lag / major * np.hypot(np.cos(turn), np.sin(turn) / ratio)
        gamma[rows[:, 0].astype(int)] += psill * SHAPES[model].curve(h.ravel(), kappa).reshape(h.shape)
    return gamma
