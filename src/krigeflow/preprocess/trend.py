"""A polynomial trend surface."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.geometry import hull, nearest_inside
from krigeflow.samples import Samples

_MARGIN = 1.25  # the trend runs on to the samples' hull, enlarged by this factor about their centre
_SAMPLES_PER_TERM = 3
_FAINTEST = 0.05  # a combination of terms that varies less than this over the samples cannot be estimated


@dataclass(frozen=True, eq=False)
class Trend:
    """Σ coefficient × uⁱ vʲ, where (u, v) = (position − centre) @ axes.

    u and v are the samples' principal axes, scaled to unit variance. A polynomial explodes away from its data, so
    beyond `outline` the trend keeps the value that it has at the nearest point of that edge.
    """

    degree: int
    centre: Floats
    axes: Floats
    coefficients: Floats
    outline: Floats  # relative to the centre

    @classmethod
    def fitted(cls, samples: Samples, degree: int) -> "Trend":
        """By least squares. The degree is lowered where the samples are too few for it."""
        while degree and (len(samples) < _SAMPLES_PER_TERM * len(powers(degree)) or not samples.variance):
            degree -= 1
        centre = samples.coords.mean(axis=0)
        if degree == 0:  # ordinary kriging estimates a constant itself
            return cls(0, centre, np.eye(2), np.zeros(1), np.zeros((1, 2)))
        offsets = samples.coords - centre
        variances, directions = np.linalg.eigh(offsets.T @ offsets / len(offsets))
        # A survey along one line says nothing about the slope across it.
        axes = directions / np.sqrt(np.where(variances > 1e-4 * variances[-1], variances, np.inf))
        terms = _terms(offsets @ axes, degree)
        strengths, combinations = np.linalg.eigh(terms.T @ terms / len(terms))
        clear, level = strengths > _FAINTEST**2, samples.values.mean()
        loadings = combinations[:, clear].T @ (terms.T @ (samples.values - level)) / len(terms)
        coefficients = combinations[:, clear] @ (loadings / strengths[clear])
        coefficients[0] += level
        return cls(degree, centre, axes, coefficients, _MARGIN * hull(offsets))

    def __call__(self, coords: Floats) -> Floats:
        if self.degree == 0:
            return np.zeros(len(coords))
        held = nearest_inside(coords - self.centre, self.outline)
        return np.asarray((_terms(held @ self.axes, self.degree) * self.coefficients).sum(axis=1))


def powers(degree: int) -> list[tuple[int, int]]:
    """The exponents of u and v in each term."""
    return [(total - j, j) for total in range(degree + 1) for j in range(total + 1)]


def _terms(positions: Floats, degree: int) -> Floats:
    u, v = positions.T
    return np.column_stack([u**i * v**j for i, j in powers(degree)])
