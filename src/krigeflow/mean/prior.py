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
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.geometry import z_order
from krigeflow.inference.dense_propagation import StandIns
from krigeflow.readings.samples import Samples

_SITES, _BLOCK = 900, 300  # that the prior is learnt from, in independent blocks of at most so many
LARGE, SMALL_BLOCK = 2 * _SITES, 180  # sites with counts, and those of a block if there are more
_STEPS = 25
_TURNS, _STEPS_IN_A_TURN, _SWEEPS = 7, 4, 2  # for counts
# For values of variance 1: w and v in all, s, the field's two sills, their ranges over the sites' spread, and the
# nugget.
_USUAL = np.log([0.3, 0.3, 0.2, 0.15, 0.15, 0.1, 0.4, 0.2])
_VARIANCES, _NUGGET = [0, 2, 3, 4, 7], 7  # among those
_OF_THE_SCALE = 2.0  # the prior spread of a common log factor on them, since counts do not show their latent variance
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
        slopes, rates = (own := np.array(np.split(np.exp(point[len(_USUAL) :]), 2))) / own.shape[1]
        return cls(slope * slopes, rate * rates, smooth, rough, wide, short * spread, long * spread, nugget)

    @classmethod
    def fitted(cls, sites: Samples, columns: Floats, owners: Ints) -> "Prior":
        """The sites' values are standardised. `owners` gives each column's covariate."""
        blocks = in_blocks(sites.coords, subsample(len(sites), _SITES), _BLOCK)
        search = _Search(sites, columns, owners, blocks)
        return search.prior(search.improved(search.start, _STEPS))

    @classmethod
    def of_counts(cls, sites: Samples, columns: Floats, owners: Ints, stand_ins: StandIns) -> "Prior":
        """It and the stand-ins are improved in turn. Its field is the one that is kriged, so a large survey adds some
        blocks of sites that lie next to each other."""
        size = SMALL_BLOCK if (is_large := len(sites) > LARGE) else _BLOCK
        blocks = in_blocks(sites.coords, subsample(len(sites), _SITES), size)
        close = in_blocks(sites.coords, np.arange(len(sites)), size) if is_large else []
        blocks += [close[number] for number in subsample(len(close), len(blocks))]
        search = _Search(sites, columns, owners, blocks, _OF_THE_SCALE, not stand_ins.observation.is_presence)
        point = search.start
        for _ in range(_TURNS):
            for block in search.blocks:
                block.propagate(search.prior(point), stand_ins)
            point = search.improved(point, _STEPS_IN_A_TURN)
        return search.prior(point)

    @property
    def covariance(self) -> Covariance:
        """Of all that the covariates leave."""
        rough, smooth = Structure("exponential", self.rough_range), Structure("matern", self.smooth_range, 1.5)
        return Covariance((Part(self.smooth_field, smooth), Part(self.rough_field, rough)), self.nugget)

    def field(self, sites: Samples) -> Floats:
        """Its matrix, without the sites' own noise."""
        lags = cdist(sites.coords, sites.coords)
        found = self.rough_field * np.exp(-lags / self.rough_range) + self.smooth_field * matern(
            lags / self.smooth_range
        )
        return np.asarray(found + (self.nugget + _LEAST_NOISE) * np.eye(len(sites)))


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


def inverted(matrix: Floats) -> tuple[Floats, float]:
    """The inverse of a covariance matrix, and half the logarithm of its determinant. The matrix is used up."""
    root = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0]
    logarithm = np.log(root.diagonal()).sum()
    half = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    half[np.diag_indices(len(half))] /= 2
    return half.T + half, logarithm


class _Search:
    """A point holds the logarithms of `Prior.at`, and then that of a common scale. Each has a standard normal prior."""

    def __init__(
        self, sites: Samples, columns: Floats, owners: Ints, blocks: list[Ints], scale: float = 0, nugget: bool = True
    ) -> None:
        self.blocks = [_Block(sites, rows, columns[rows], owners) for rows in blocks]
        self.start = np.zeros(len(_USUAL) + 2 * len(np.unique(owners)) + 1)
        self._spread, self._scale, self._nugget = float(np.sqrt(sites.coords.var(axis=0).sum())), scale, nugget

    def prior(self, point: Floats) -> Prior:
        own = point[:-1].copy()
        own[_VARIANCES] += self._scale * point[-1]
        own[_NUGGET] -= 0 if self._nugget else np.inf
        return Prior.at(own, self._spread)

    def improved(self, start: Floats, steps: int) -> Floats:
        def cost(point: Floats) -> tuple[float, Floats]:
            costs, gradients = zip(*(block.cost(self.prior(point)) for block in self.blocks), strict=True)
            slope = np.sum(gradients, axis=0)
            return float(sum(costs) + point @ point / 2), np.append(
                slope, self._scale * slope[_VARIANCES].sum()
            ) + point

        bounds = [(-12, 6)] * len(start)
        return np.asarray(
            minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": steps}).x
        )


class _Block:
    def __init__(self, sites: Samples, rows: Ints, columns: Floats, owners: Ints) -> None:
        self._sites, self._rows, self._columns, self._owners = sites, rows, columns, owners
        self._lags = cdist(sites.coords[rows], sites.coords[rows])

    def _parts(self, prior: Prior) -> tuple[Floats, ...]:
        """The matrix without the sites' own noise, and what it is made of."""
        z, owners = self._columns, self._owners
        stretched = z * np.sqrt(prior.rates[owners])
        apart = distances(stretched, stretched) if len(owners) else np.zeros((1, 1))
        short, long = self._lags / prior.rough_range, self._lags / prior.smooth_range
        fading, rough = prior.smooth * np.exp(-apart), prior.rough_field * np.exp(-short)
        smooth, decay = fading * (1 + apart), prior.smooth_field * np.exp(-long)
        wide = decay * (1 + long)
        matrix = (z * prior.slopes[owners]) @ z.T + smooth + rough + wide + LEVEL
        matrix[np.diag_indices(len(z))] += prior.nugget + _LEAST_NOISE
        return matrix, stretched, fading, smooth, rough, wide, rough * short, decay * long**2

    def propagate(self, prior: Prior, stand_ins: StandIns) -> None:
        matrix, rows = self._parts(prior)[0], self._rows
        for _ in range(_SWEEPS):
            inverse = inverted(matrix + np.diag(stand_ins.noise[rows]))[0]
            stand_ins.sweep(rows, inverse.diagonal(), inverse @ stand_ins.values[rows])

    def cost(self, prior: Prior) -> tuple[float, Floats]:
        """Minus the log likelihood, and its gradient: ½ Σ (K⁻¹ − α αᵀ) ∘ ∂K, where α = K⁻¹ y."""
        z, y, owners = self._columns, self._sites.values[self._rows], self._owners
        matrix, stretched, fading, *slopes = self._parts(prior)
        matrix[np.diag_indices(len(y))] += self._sites.noise[self._rows]
        inverse, half_log_determinant = inverted(matrix)
        weights = (inverse - np.outer(alpha := inverse @ y, alpha)) / 2

        of_slopes = prior.slopes * np.bincount(owners, (z * (weights @ z)).sum(axis=0))
        fading = fading * weights
        of_rates = np.bincount(owners, (stretched * (fading @ stretched)).sum(axis=0) - fading.sum(1) @ stretched**2)
        of_parts = [np.vdot(weights, np.broadcast_to(each, weights.shape)) for each in slopes]
        common = [of_slopes.sum(), of_rates.sum(), *of_parts, prior.nugget * np.trace(weights)]
        return float(y @ alpha) / 2 + half_log_determinant, np.concatenate([common, of_slopes, of_rates])
