"""Ordinary kriging of the ground itself, without the noise of a reading, with whole matrices.

A map needs each cell alone. A plume's area and the worth of a new site depend on how the cells go together.
"""

from dataclasses import replace

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import WIDTH, get, put
from krigeflow.compiled.threads import chunks
from krigeflow.covariance.coregionalisation import joint_parts
from krigeflow.covariance.factors import SpatialFactor
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.covariance.table import look_up, tabulate
from krigeflow.readings.places import Places
from krigeflow.readings.samples import Samples

_JITTER = 1e-9  # of the variance
_CACHED = 16_384  # entries of a matrix that are worked on at a time


def marginal(covariance: Covariance) -> Covariance:
    """Of the mapped variable alone, where it has secondary ones."""
    if covariance.coregionalisation is None:
        return covariance
    parts = (replace(part, sill=part.sill * part.between[-1][-1], between=()) for part in joint_parts(covariance))
    return Covariance(tuple(parts), covariance.noise)


def correlation_along(part: Part, first: Places, second: Places) -> Floats:
    """The product of a part's factors on the further axes, with a row for each of the `first` places."""
    product = np.ones((len(first), len(second)))
    for factor in part.along:
        (one, rows), (other, columns) = (np.unique(factor.coordinate(p), return_inverse=True) for p in (first, second))
        product *= factor.correlation(np.subtract.outer(one, other))[:, columns][rows]
    return product


def covariances(covariance: Covariance, first: Places, second: Places) -> Floats:
    """Without the noise. For a model with no sill they are right up to a constant, which ordinary kriging ignores."""
    (sites, columns), total = positions(second.coords), np.zeros((len(first), len(second)))
    is_level = not any(np.ptp(values) for values in first.axes.values())
    for part in (part for part in covariance.parts if part.sill):
        along = part.sill * correlation_along(part, first.take(slice(1)) if is_level else first, second)
        along = np.broadcast_to(along, total.shape)
        if part.spatial is None:
            total += along
            continue
        (a, b, c, d), size = part.spatial.matrix, max(_CACHED // len(second), 1)
        for rows in chunks(len(first), size):
            east, north = (np.subtract.outer(first.coords[rows, axis], sites[:, axis]) for axis in range(2))
            curve = _curve(part.spatial, (a * east + b * north) ** 2 + (c * east + d * north) ** 2)
            total[rows] += (1 - curve).take(columns, axis=1) * along[rows]
    return total


def positions(coords: Floats) -> tuple[Floats, Ints]:
    """The distinct ones, and which of them each row has."""
    found, which = np.unique(np.ascontiguousarray(coords).view(complex).ravel(), return_inverse=True)
    return found.view(float).reshape(-1, 2), which


def _curve(factor: SpatialFactor, squared_lags: Floats) -> Floats:
    lanes = np.zeros((-(-squared_lags.size // WIDTH), WIDTH))
    lanes.ravel()[: squared_lags.size] = squared_lags.ravel()
    _look_up_in_place(tabulate(*factor.shape), lanes)
    return lanes.ravel()[: squared_lags.size].reshape(squared_lags.shape)


@kernel
def _look_up_in_place(table: Floats, lanes: Floats) -> None:
    for row in range(len(lanes)):
        put(lanes, row, look_up(table, 0, get(lanes, row)))


def noise_of(samples: Samples, covariance: Covariance) -> Floats:
    return np.asarray(covariance.noise / samples.counts + samples.noise)


def most_telling(samples: Samples, covariance: Covariance, point: Places, most: int, last: int | None) -> Ints:
    """Of the samples up to the `last` round: each site's visit that is most like a point of the further axes, then
    each one's next, up to `most` in all."""
    known = np.flatnonzero(samples.round <= (np.inf if last is None else last))
    if len(known) <= most:
        return known
    alike = np.asarray(sum(part.sill * correlation_along(part, point, samples)[0][known] for part in covariance.parts))
    order, site = np.lexsort((-alike, samples.site[known])), samples.site[known]
    rank = np.arange(len(order)) - np.searchsorted(site, site)
    return known[np.sort(order[np.lexsort((-alike[order], rank))[: max(most, np.count_nonzero(rank == 0))]])]


class DenseSystem:
    """The matrix of some samples, bordered by the condition that the weights sum to 1."""

    def __init__(self, samples: Samples, covariance: Covariance) -> None:
        self.samples, self.covariance, count = samples, covariance, len(samples)
        self.sill = sum(part.sill for part in covariance.parts)
        self._border = self.sill + covariance.noise or 1.0  # of the matrix's own size, for its condition
        matrix = np.full((count + 1, count + 1), self._border)
        matrix[:count, :count] = covariances(covariance, samples, samples)
        matrix[range(count), range(count)] += noise_of(samples, covariance) + _JITTER * self._border
        matrix[count, count] = 0
        self.matrix = matrix

    def sides(self, targets: Places) -> Floats:
        """The right-hand sides, a row for each target."""
        return np.column_stack(
            [covariances(self.covariance, targets, self.samples), np.full(len(targets), self._border)]
        )

    def dual(self, values: Floats) -> Floats:
        """For columns of values at the samples. `sides` times this is what they give at the targets."""
        return np.asarray(np.linalg.solve(self.matrix, np.vstack([values, np.zeros(values.shape[1])])))
