"""The prior of what covariates explain, fitted together with a field by their likelihood's own gradient.

    K = Σ wⱼ zⱼ zⱼᵀ  +  s · Matérn(√Σ vⱼ Δzⱼ²)  +  field(h)  +  nugget

The first part gives slopes, and the second curves and interactions. Each wⱼ and vⱼ is a common size times a factor of
its own, whose prior is log-normal. So a useless covariate fades by itself, and nothing is searched.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from krigeflow.arrays import Floats, Ints, subsample
from krigeflow.geometry import z_order
from krigeflow.readings.samples import Samples

_SITES, _BLOCK = 900, 300  # that the prior is learnt from, in independent blocks of at most so many
_STEPS = 25
# For values of variance 1: w and v in all, s, the field's two sills, their ranges over the sites' spread, and the
# nugget.
_USUAL = np.log([0.3, 0.3, 0.2, 0.15, 0.15, 0.1, 0.4, 0.2])
_LEAST_NOISE = 1e-6
LEVEL = 10.0  # the variance of the unknown constant


@dataclass(frozen=True, eq=False)
class Prior:
    slopes: Floats  # w, for each covariate
    rates: Floats  # v
    smooth: float  # s
    rough_field: float  # the sill of an exponential
    smooth_field: float  # and of a Matérn of kappa 1.5
    rough_range: float
    smooth_range: float
    nugget: float

    @classmethod
    def at(cls, point: Floats, spread: float) -> "Prior":
        """From logarithms that are 0 at the usual values: those of `_USUAL`, and then each covariate's factors."""
        slope, rate, smooth, rough, wide, short, long, nugget = np.exp(_USUAL + point[: len(_USUAL)]).tolist()
        slopes, rates = (own := np.exp(point[len(_USUAL) :]).reshape(2, -1)) / own.shape[1]
        return cls(slope * slopes, rate * rates, smooth, rough, wide, short * spread, long * spread, nugget)

    @classmethod
    def fitted(cls, sites: Samples, columns: Floats, owners: Ints) -> "Prior":
        """The sites' values are standardised. `owners` gives each column's covariate."""
        spread, some = float(np.sqrt(sites.coords.var(axis=0).sum())), subsample(len(sites), _SITES)
        parts = [_Block(sites.take(rows), columns[rows], owners) for rows in in_blocks(sites.coords, some, _BLOCK)]
        start = np.zeros(len(_USUAL) + 2 * (owners[-1] + 1))

        def cost(point: Floats) -> tuple[float, Floats]:
            costs, gradients = zip(*(part.cost(cls.at(point, spread)) for part in parts), strict=True)
            return float(sum(costs) + point @ point / 2), sum(gradients) + point  # each has a standard normal prior

        bounds = [(-12, 6)] * len(start)
        best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": _STEPS})
        return cls.at(best.x, spread)

    def field(self, sites: Samples) -> Floats:
        """The covariance matrix of all that the covariates leave."""
        lags = cdist(sites.coords, sites.coords)
        found = self.rough_field * np.exp(-lags / self.rough_range) + self.smooth_field * matern(
            lags / self.smooth_range
        )
        return np.asarray(found + np.diag(self.nugget + _LEAST_NOISE + sites.noise))


def matern(apart: Floats) -> Floats:
    """Of kappa 1.5."""
    found = np.exp(-apart)
    found *= 1 + apart
    return np.asarray(found)


def in_blocks(coords: Floats, rows: Ints, most: int) -> list[Ints]:
    """The rows in compact groups of equal size."""
    return np.array_split(rows[z_order(coords[rows])], -(-len(rows) // most))


def squared_distances(first: Floats, second: Floats) -> Floats:
    """Between rows. With many columns, a matrix product is several times as fast as taking differences."""
    squared = first @ (-2 * second.T)
    squared += (first**2).sum(axis=1)[:, None]
    squared += (second**2).sum(axis=1)
    return np.asarray(squared)


def distances(first: Floats, second: Floats) -> Floats:
    squared = squared_distances(first, second)
    return np.asarray(np.sqrt(squared.clip(0, out=squared), out=squared))


class _Block:
    def __init__(self, sites: Samples, columns: Floats, owners: Ints) -> None:
        self._sites, self._columns, self._owners = sites, columns, owners
        self._lags = cdist(sites.coords, sites.coords)

    def cost(self, prior: Prior) -> tuple[float, Floats]:
        """Minus the log likelihood, and its gradient: ½ Σ (K⁻¹ − α αᵀ) ∘ ∂K, where α = K⁻¹ y."""
        z, y, owners = self._columns, self._sites.values, self._owners
        stretched = z * np.sqrt(prior.rates[owners])
        apart, short, long = (
            distances(stretched, stretched),
            self._lags / prior.rough_range,
            self._lags / prior.smooth_range,
        )
        fading, rough, decay = (
            prior.smooth * np.exp(-apart),
            prior.rough_field * np.exp(-short),
            prior.smooth_field * np.exp(-long),
        )
        smooth, wide = fading * (1 + apart), decay * (1 + long)
        matrix = (z * prior.slopes[owners]) @ z.T + smooth + rough + wide + LEVEL
        matrix[np.diag_indices(len(y))] += prior.nugget + _LEAST_NOISE + self._sites.noise
        root = lapack.dpotrf(matrix, lower=True)[0]
        half = lapack.dpotri(root, lower=True)[0]
        inverse = half + half.T - np.diag(half.diagonal())
        weights = (inverse - np.outer(alpha := inverse @ y, alpha)) / 2

        of_slopes = prior.slopes * np.bincount(owners, (z * (weights @ z)).sum(axis=0))
        fading *= weights
        of_rates = np.bincount(owners, (stretched * (fading @ stretched)).sum(axis=0) - fading.sum(1) @ stretched**2)
        of_parts = [np.vdot(weights, each) for each in (smooth, rough, wide, rough * short, decay * long**2)]
        common = [of_slopes.sum(), of_rates.sum(), *of_parts, prior.nugget * np.trace(weights)]
        return y @ alpha / 2 + np.log(root.diagonal()).sum(), np.concatenate([common, of_slopes, of_rates])
