"""A polynomial trend surface."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.geometry import hull
from krigeflow.neighbours.search import stretched
from krigeflow.readings.samples import Samples

_MARGIN = 0.15  # beyond the samples the trend levels off within this share of their distance from the centre
_TURNS = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_DIRECTIONS = np.array([np.cos(_TURNS), np.sin(_TURNS)])  # in which the samples' reach is measured
_SHARPNESS = 16  # the power of the norm that joins those directions; the higher, the sharper the outline's corners
_SAMPLES_PER_TERM = 3
_FAINTEST = 0.05  # a combination of terms that varies less than this over the samples cannot be estimated


@dataclass(frozen=True, eq=False)
class Trend:
    """Σ coefficient × uⁱ vʲ, where (u, v) = (position − centre) @ axes.

    u and v are the samples' principal axes, scaled to unit variance. A polynomial explodes away from its data, so
    the trend levels off beyond `outline`. It does so smoothly, since a crease would show under hill-shading.
    """

    degree: int
    centre: Floats
    axes: Floats
    coefficients: Floats
    outline: Floats  # the samples' hull, relative to the centre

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
        return cls(degree, centre, axes, coefficients, hull(offsets))

    def __call__(self, coords: Floats) -> Floats:
        if self.degree == 0:
            return np.full(len(coords), self.coefficients[0])
        positions, corners = stretched(coords - self.centre, self.axes.T), self.outline @ self.axes
        reach = np.maximum((corners @ _DIRECTIONS).max(axis=0), _FAINTEST)
        beyond = np.maximum(_distance(positions, reach) / _distance(corners, reach).max() - 1, 0)
        held = positions * ((1 + _MARGIN * np.tanh(beyond / _MARGIN)) / (1 + beyond))[:, None]
        return np.asarray((_terms(held, self.degree) * self.coefficients).sum(axis=1))


def _distance(positions: Floats, reach: Floats) -> Floats:
    """From the centre, as a share of the samples' reach that way. Its contours are their hull with rounded corners."""
    along = (positions[:, :1] * _DIRECTIONS[0] + positions[:, 1:] * _DIRECTIONS[1]) / reach
    return np.asarray((np.maximum(along, 0) ** _SHARPNESS).sum(axis=1) ** (1 / _SHARPNESS))


def powers(degree: int) -> list[tuple[int, int]]:
    """The exponents of u and v in each term."""
    return [(total - j, j) for total in range(degree + 1) for j in range(total + 1)]


def _terms(positions: Floats, degree: int) -> Floats:
    u, v = positions.T
    return np.column_stack([u**i * v**j for i, j in powers(degree)])
