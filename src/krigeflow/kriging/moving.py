"""Ordinary kriging in a moving neighbourhood, eight targets at a time.

The system is written for the increments from the nearest sample, Z(i) − Z(0). Their covariance,
γ(i, 0) + γ(j, 0) − γ(i, j), is positive definite for every valid variogram, bounded or not, and the weights sum to one
with no Lagrange multiplier. So one Cholesky factorisation serves, with the target and the data as its last two rows.
"""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import WIDTH, fill, get, maximum, put, rows_of_lanes, sqrt
from krigeflow.covariance.packed import JITTER, PER_STRUCTURE, TINY, Packed, losses
from krigeflow.covariance.sample_arrays import SampleArrays
from krigeflow.covariance.table import ROWS, look_up
from krigeflow.neighbours.fades import ABSENT

POINT = np.array([[0.0, 0.0, 1.0]])  # the support of a target that is no block


@kernel
def krige_moving(
    samples: SampleArrays,
    targets: Floats,
    at: Floats,
    neighbours: Ints,
    fades: Floats,
    covariance: Packed,
    support: Floats,
    weights: Floats,
) -> tuple[Floats, Floats]:
    """The mean and variance of a new measurement at each target; NaN where it has no neighbour.

    Args:
        at: the targets' coordinates on the samples' further coordinates.
        neighbours: each target's samples, the nearest first, padded with −1.
        fades: noise added to each neighbour, as a multiple of its semivariance to the target; or `UNUSED`.
        support: the east offset, north offset and weight of each point that stands for a target.
        weights: zeros shaped like `neighbours`, to receive the kriging weights; or `UNUSED`.
    """
    (coords, axes, values, counts, own_noise), parameters = samples, covariance.parameters
    most, count = neighbours.shape[1], axes.shape[1]
    mean, variance = np.empty(len(targets)), np.empty(len(targets))
    x, y, z = rows_of_lanes(most), rows_of_lanes(most), rows_of_lanes(most)
    noise, fade, lost = rows_of_lanes(most), rows_of_lanes(most), rows_of_lanes(most)
    along = rows_of_lanes(count * (most + 1)).reshape((count, most + 1, WIDTH))  # the target is the last
    model, work = rows_of_lanes(parameters.shape[1]), rows_of_lanes(2 * (most + 1))
    matrix = rows_of_lanes(row_start(most + 2))

    for first in range(0, len(targets), WIDTH):
        last = min(first + WIDTH, len(targets)) - 1
        k = 1
        for target in range(first, last + 1):
            while k < most and neighbours[target, k] >= 0:
                k += 1
        for lane in range(WIDTH):
            target = min(first + lane, last)
            for i in range(len(model)):
                model[i, lane] = parameters[min(target, len(parameters) - 1), i]
            for i in range(k):
                sample = max(neighbours[target, i], 0)
                x[i, lane] = coords[sample, 0] - targets[target, 0]
                y[i, lane] = coords[sample, 1] - targets[target, 1]
                z[i, lane], noise[i, lane] = values[sample], model[0, lane] / counts[sample] + own_noise[sample]
                fade[i, lane] = fades[target, i] if len(fades) else 0.0
                if neighbours[target, i] < 0:
                    x[i, lane], y[i, lane], fade[i, lane] = x[0, lane], y[0, lane], ABSENT
            for axis in range(count):
                along[axis, most, lane] = at[target, axis]
                for i in range(k):
                    along[axis, i, lane] = axes[max(neighbours[target, i], 0), axis]

        _semivariances(x, y, along, k, support, model, covariance, lost, work, matrix)
        solve(z, noise, fade, k, get(model, 0), work, matrix)
        for target in range(first, last + 1):
            found = neighbours[target, 0] >= 0
            mean[target] = work[0, target - first] if found else np.nan
            variance[target] = work[1, target - first] if found else np.nan
        if len(weights):
            _back_substitute(k, matrix, work)
            for target in range(first, last + 1):
                for i in range(k):
                    weights[target, i] = work[i, target - first]
    return mean, variance


@kernel
def solve(z: Floats, noise: Floats, fade: Floats, k: int, nugget: float, work: Floats, matrix: Floats) -> None:
    """From the semivariances in `matrix` to the mean and the variance, in the first two rows of `work`."""
    _factorise(k, _increments(z, noise, fade, k, nugget, work, matrix), matrix)
    estimate, error = get(z, 0), get(matrix, row_start(k) + k)
    for j in range(1, k):
        whitened = get(matrix, row_start(k) + j)
        estimate += whitened * get(matrix, row_start(k + 1) + j)
        error -= whitened * whitened
    put(work, 0, estimate)
    put(work, 1, maximum(error, 0.0))


@kernel
def row_start(i: int) -> int:
    """Where row i of a packed lower triangle starts."""
    return i * (i + 1) >> 1


@kernel
def _semivariances(
    x: Floats,
    y: Floats,
    along: Floats,
    k: int,
    support: Floats,
    model: Floats,
    packed: Packed,
    lost: Floats,
    work: Floats,
    matrix: Floats,
) -> None:
    """γ without the noise between all pairs of the k neighbours, and in row k from the target to each."""
    tables, decays = packed.tables, packed.decays
    for structure in range(len(model) // PER_STRUCTURE):
        at = 1 + PER_STRUCTURE * structure
        for point in range(k + len(support)):
            i, share = min(point, k), 1.0
            if point < k:
                east, north = get(x, i), get(y, i)
            else:
                east, north, share = fill(support[point - k, 0]), fill(support[point - k, 1]), support[point - k, 2]
            major = get(model, at + 1) * east + get(model, at + 2) * north
            minor = get(model, at + 3) * east + get(model, at + 4) * north
            put(work, 2 * i, major)
            put(work, 2 * i + 1, minor)
            row, adds, sill = row_start(i), structure > 0 or point > k, get(model, at) * share
            if len(decays):
                losses(along, i if i < k else along.shape[1] - 1, i, structure, packed, lost)
            for j in range(i):
                ahead, across = major - get(work, 2 * j), minor - get(work, 2 * j + 1)
                shape = look_up(tables, structure * ROWS, ahead * ahead + across * across)
                gamma = sill * shape + share * get(lost, j) * (1.0 - shape) if len(decays) else sill * shape
                put(matrix, row + j, gamma + get(matrix, row + j) if adds else gamma)


@kernel
def _increments(z: Floats, noise: Floats, fade: Floats, k: int, nugget: float, work: Floats, matrix: Floats) -> float:
    """Turn the semivariances into the covariances of the increments, append the data, and return the jitter."""
    scale = nugget + TINY
    for i in range(1, k + 1):
        put(work, i, get(matrix, row_start(i)))
        scale = maximum(scale, get(work, i)) if i < k else scale
    jitter = JITTER * scale
    shared = get(noise, 0) + jitter  # the noise of sample 0 is in every increment
    for i in range(1, k + 1):
        row, own = row_start(i), get(work, i) + shared
        for j in range(1, i):
            put(matrix, row + j, own + get(work, j) - get(matrix, row + j))
        diagonal = nugget
        if i < k:
            diagonal = get(noise, i) + jitter
            diagonal += get(fade, i) * (get(work, k) + get(work, i) + nugget + jitter)
            put(matrix, row_start(k + 1) + i, get(z, i) - get(z, 0))
        put(matrix, row + i, own + get(work, i) + diagonal)
    return jitter


@kernel
def _factorise(k: int, jitter: float, matrix: Floats) -> None:
    """Cholesky's method on columns 1 to k − 1, four rows at a time to keep the multipliers busy."""
    for j in range(1, k):
        pivot_row = row_start(j)
        inverse = jitter
        for i in range(j, k + 2, 4):
            a, b, c, d = (
                row_start(i),
                row_start(min(i + 1, k + 1)),
                row_start(min(i + 2, k + 1)),
                row_start(min(i + 3, k + 1)),
            )
            sa, sb, sc, sd = get(matrix, a + j), get(matrix, b + j), get(matrix, c + j), get(matrix, d + j)
            for p in range(1, j):
                factor = get(matrix, pivot_row + p)
                sa -= factor * get(matrix, a + p)
                sb -= factor * get(matrix, b + p)
                sc -= factor * get(matrix, c + p)
                sd -= factor * get(matrix, d + p)
            if i == j:
                inverse = 1.0 / sqrt(maximum(sa, jitter))
            put(matrix, a + j, sa * inverse)
            put(matrix, b + j, sb * inverse)
            put(matrix, c + j, sc * inverse)
            put(matrix, d + j, sd * inverse)


@kernel
def _back_substitute(k: int, matrix: Floats, weights: Floats) -> None:
    """The weight of each increment; sample 0 takes what is left of 1."""
    rest = fill(1.0)
    for j in range(k - 1, 0, -1):
        weight = get(matrix, row_start(k) + j)
        for i in range(j + 1, k):
            weight -= get(matrix, row_start(i) + j) * get(weights, i)
        put(weights, j, weight / get(matrix, row_start(j) + j))
        rest -= get(weights, j)
    put(weights, 0, rest)
