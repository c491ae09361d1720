"""The experimental variogram."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from krigeflow.arrays import Floats, Ints, as_points, finite, subsample
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.threads import on_threads
from krigeflow.covariance.lags import LagSettings
from krigeflow.errors import InputError

EXACT_UP_TO = 30_000  # points; above it, the pairs are those of a seeded sample of this size
_BATCHES = 16  # fixed, so that the sums do not depend on the number of cores
_GUESSES = 4096


@dataclass(frozen=True, eq=False)
class ExperimentalVariogram:
    """One entry for each bin that holds a pair, direction after direction."""

    lag: Floats  # the mean distance of the bin's pairs
    semivariance: Floats
    pairs: Floats
    azimuth: Floats  # NaN where all directions are pooled
    variance: float  # of the values

    @classmethod
    def from_table(cls, lag: ArrayLike, semivariance: ArrayLike, pairs: ArrayLike) -> "ExperimentalVariogram":
        """A published or stored variogram of all directions, from each bin's lag, semivariance and number of pairs.

        >>> ExperimentalVariogram.from_table([10, 20], [1.5, 2.5], pairs=[40, 90]).lag.tolist()
        [10.0, 20.0]
        """
        h, gamma, count = finite(lag, "lag"), finite(semivariance, "semivariance"), finite(pairs, "pairs")
        if h.ndim != 1 or not h.shape == gamma.shape == count.shape or min(h.min(), gamma.min(), count.min()) < 0:
            raise InputError("The table is uneven or negative; give a lag, a semivariance and a count for each bin.")
        return cls(h, gamma, count, np.full(len(h), np.nan), float(gamma.max()))


def experimental_variogram(
    coords: ArrayLike,
    values: ArrayLike,
    lags: int = 15,
    cutoff: float | None = None,
    *,
    boundaries: ArrayLike | None = None,
    azimuths: ArrayLike | None = None,
    tolerance: float | None = None,
    bandwidth: float | None = None,
    estimator: str = "classic",
) -> ExperimentalVariogram:
    """Half the mean squared difference of the pairs in each bin of distance and direction.

    The sums are exact up to 30,000 points. Above that they are those of a seeded sample of that size.

    Args:
        coords: the samples' x and y, in a projected CRS.
        values: their measured values.
        lags: the number of equal bins up to `cutoff`.
        cutoff: the longest lag; a third of the points' diagonal unless given.
        boundaries: the bins' edges, in place of those two. A bin holds its upper edge.
        azimuths: one direction or several, in degrees clockwise from north; all are pooled unless given.
        tolerance: the half-angle about each azimuth; 90° over their number unless given.
        bandwidth: how far a pair's head may lie from the line through its tail.
        estimator: "classic", or "robust" for that of Cressie and Hawkins.

    Returns:
        The arrays `lag` (the mean distance), `semivariance`, `pairs` and `azimuth`, with an entry for each bin that
        holds a pair.

    Example:
        >>> found = experimental_variogram([[0, 0], [1, 0], [2, 0]], [0, 1, 4], boundaries=[0, 1, 2])
        >>> found.semivariance.tolist(), found.pairs.tolist()
        ([2.5, 8.0], [2.0, 1.0])
    """
    settings = LagSettings.parse(
        {
            "lags": lags,
            "cutoff": cutoff,
            "boundaries": None if boundaries is None else np.asarray(boundaries).tolist(),
            "azimuths": None if azimuths is None else np.asarray(azimuths).tolist(),
            "tolerance": tolerance,
            "bandwidth": bandwidth,
            "estimator": estimator,
        }
    )
    return estimate(*as_points(coords, values, at_least=2), settings)


def estimate(coords: Floats, values: Floats, settings: LagSettings, limit: int = EXACT_UP_TO) -> ExperimentalVariogram:
    edges, sectors, robust = settings.edges(coords), settings.sectors(), settings.estimator == "robust"
    order = np.lexsort((values, coords[:, 1], coords[:, 0]))[subsample(len(values), limit)]
    x, y, z = coords[order, 0], coords[order, 1], values[order]
    edges = edges * (1 + 1e-9)  # on a regular grid, rounding must not move pairs across an edge
    guesses = np.searchsorted(edges, np.arange(_GUESSES + 1) * edges[-1] / _GUESSES * (1 - 1e-12)).clip(1) - 1
    batches = _BATCHES if len(z) > 1000 else 1
    sums = on_threads(
        lambda first: _sum_pairs(x, y, z, first, batches, edges, guesses, sectors, robust), range(batches)
    )
    pairs, distance, total = np.sum(sums, axis=0)[:, :-1].reshape(-1, 3).T
    held = pairs > 0
    pairs, mean = pairs[held], total[held] / pairs[held]
    gamma = mean**4 / (0.457 + 0.494 / pairs) / 2 if robust else mean / 2
    azimuth = settings.directions(len(edges) - 1)[held]
    return ExperimentalVariogram(distance[held] / pairs, gamma, pairs, azimuth, float(values.var()))


@kernel
def in_sector(east: float, north: float, distance: float, sectors: Floats, sector: int) -> bool:
    along = abs(east * sectors[sector, 0] + north * sectors[sector, 1])
    across = abs(east * sectors[sector, 1] - north * sectors[sector, 0])
    return bool((along >= sectors[sector, 2] * distance) & (across <= sectors[sector, 3]))


@kernel
def _sum_pairs(
    x: Floats, y: Floats, z: Floats, first: int, step: int, edges: Floats, guesses: Ints, sectors: Floats, robust: bool
) -> Floats:
    """Count, distance and squared (or rooted) difference by sector and bin, over every `step`-th tail. x rises."""
    bins, cutoff = len(edges) - 1, edges[-1]
    sums = np.zeros((len(sectors), bins + 1, 3))  # the extra bin takes the pairs outside a sector, without a branch
    heads, shortest = np.empty(len(x), np.int64), edges[0] ** 2 if edges[0] else -1.0
    end = 0
    for i in range(first, len(x), step):
        near = 0
        while end < len(x) and x[end] <= x[i] + cutoff:
            end += 1
        for j in range(i + 1, end):
            squared = (x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2
            heads[near] = j
            near += (squared <= cutoff * cutoff) & (squared > shortest)
        for j in heads[:near]:
            east, north = x[j] - x[i], y[j] - y[i]
            distance = np.sqrt(east * east + north * north)
            difference = np.sqrt(abs(z[j] - z[i])) if robust else (z[j] - z[i]) ** 2
            lag = guesses[int(distance * (_GUESSES / cutoff))]
            while lag < bins - 1 and distance > edges[lag + 1]:
                lag += 1
            for sector in range(len(sectors)):
                slot = lag if in_sector(east, north, distance, sectors, sector) else bins
                sums[sector, slot, 0] += 1
                sums[sector, slot, 1] += distance
                sums[sector, slot, 2] += difference
    return sums
