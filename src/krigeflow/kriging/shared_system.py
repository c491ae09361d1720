"""Ordinary kriging of many targets from one list of samples, whose system is factorised once.

As in `moving.py`, the system is that of the increments from the list's first sample. The Cholesky factor is kept in
panels of eight rows, one in each lane. A panel is found by the same forward substitution as eight targets are.
The targets lie at one point of any further axes, so what each sample has lost on the way there is the same for all.
"""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import WIDTH, broadcast, fill, get, maximum, put, rows_of_lanes
from krigeflow.covariance.packed import JITTER, PER_STRUCTURE, TINY, Packed, losses
from krigeflow.covariance.sample_arrays import SampleArrays
from krigeflow.covariance.table import ROWS, look_up

_PADDING = 1e300  # the noise of the rows that fill the last panel up, so that they have no weight


@kernel
def krige_shared(
    samples: SampleArrays, targets: Floats, at: Floats, members: Ints, starts: Ints, neighbours: Ints, packed: Packed
) -> tuple[Floats, Floats]:
    """The means and the variances of a new measurement at each of the `members`, with a row for each row of `at`.

    Args:
        at: one point of the further axes, or two, such as two dates. With two, the variances have a third row: the
            covariance of the two errors.
        members: the targets' numbers, group after group.
        starts: where each group starts, and where the last one ends.
        neighbours: each group's samples, a central one first. Entries of −1 are passed over.
        packed: with a row of parameters for all groups, or one for each.
    """
    (coords, axes, values, counts, own_noise), (parameters, tables, _, _) = samples, packed
    most, count, last = _whole_panels(neighbours.shape[1]), axes.shape[1], len(at) - 1
    mean, errors = np.empty((len(at), len(members))), np.empty((len(at) + last, len(members)))
    x, y, z, noise = np.empty(most + 1), np.empty(most + 1), np.empty(most), np.empty(most)  # x, y: the first too
    to_first, inverse, gamma = np.empty(most), np.empty(most), rows_of_lanes(most + 1)
    factor, place = rows_of_lanes(_panel(most)), rows_of_lanes(3)
    columns = rows_of_lanes(len(at) * most).reshape((len(at), most, WIDTH))
    along = rows_of_lanes(count * (most + 2)).reshape((count, most + 2, WIDTH))  # of the samples, then of the lanes
    structures = parameters.shape[1] // PER_STRUCTURE if count else 0
    lost = rows_of_lanes(len(at) * structures * (most + 1)).reshape((len(at), structures, most + 1, WIDTH))
    apart = 0.0  # γ between the two points of the axes
    if last and count:
        for axis in range(count):
            along[axis, 0, 0], along[axis, -1, 0] = at[0, axis], at[1, axis]
        _fill_losses(along, 1, packed, lost[0])
        for structure in range(structures):
            apart += lost[0, structure, 0, 0]

    for group in range(len(neighbours)):
        model, first, k = parameters[min(group, len(parameters) - 1)], neighbours[group, 0], -1
        for i in range(most):
            x[i + 1], y[i + 1], z[i], noise[i] = 0.0, 0.0, 0.0, _PADDING
        for sample in neighbours[group]:
            if sample >= 0:
                x[k + 1], y[k + 1] = coords[sample, 0] - coords[first, 0], coords[sample, 1] - coords[first, 1]
                for axis in range(count):
                    put(along, axis * (most + 2) + k + 1, axes[sample, axis])
                if k >= 0:
                    z[k], noise[k] = values[sample] - values[first], model[0] / counts[sample] + own_noise[sample]
                k += 1
        k = _whole_panels(k)
        for i in range(0, k, WIDTH):  # the panels, as semivariances
            for axis in range(count):
                for lane in range(WIDTH):
                    along[axis, -1, lane] = along[axis, i + 1 + lane, 0]
            _fill_losses(along, i + WIDTH + 1, packed, lost[0])
            east, north = get(x[1:], i // WIDTH), get(y[1:], i // WIDTH)
            _semivariances(east, north, x, y, i + WIDTH + 1, model, tables, lost[0], gamma)
            put(to_first, i // WIDTH, get(gamma, 0))
            _to_increments(gamma, 0.0, to_first, factor[_panel(i) : _panel(i + WIDTH)])
        jitter = JITTER * (model[0] + TINY)
        for i in range(k):
            jitter = max(jitter, JITTER * to_first[i])
        shared = model[0] / counts[first] + own_noise[first] + jitter  # the first sample's noise is in every increment
        for i in range(0, k, WIDTH):
            panel = factor[_panel(i) : _panel(i + WIDTH)]
            for row in range(len(panel)):
                put(panel, row, get(panel, row) + shared)
            for lane in range(WIDTH):
                panel[i + lane, lane] += noise[i + lane] + jitter
            _substitute(factor, inverse, panel, i, jitter)
        rows = columns[0, :k]
        for i in range(k):
            put(rows, i, z[i])
        _substitute(factor, inverse, rows, k, jitter)
        for i in range(k):
            z[i] = rows[i, 0]
        for layer in range(len(at)):
            for axis in range(count):
                put(along, (axis + 1) * (most + 2) - 1, at[layer, axis])
            _fill_losses(along, k + 1, packed, lost[layer])

        for start in range(starts[group], starts[group + 1], WIDTH):
            stop, covariance = min(start + WIDTH, starts[group + 1]), fill(shared - apart)
            for lane in range(WIDTH):
                target = members[min(start + lane, stop - 1)]
                place[0, lane] = targets[target, 0] - coords[first, 0]
                place[1, lane] = targets[target, 1] - coords[first, 1]
            east, north = get(place, 0), get(place, 1)
            for layer in range(len(at)):
                rows = columns[layer, :k]
                _semivariances(east, north, x, y, k + 1, model, tables, lost[layer], gamma)
                _to_increments(gamma, shared, to_first, rows)
                _substitute(factor, inverse, rows, k, jitter)
                estimate, variance = fill(values[first]), 2.0 * get(gamma, 0) + shared + model[0]
                for i in range(k):
                    estimate += get(rows, i) * z[i]
                    variance -= get(rows, i) * get(rows, i)
                put(place, 0, estimate)
                put(place, 1, maximum(variance, 0.0))
                covariance += get(gamma, 0)
                for lane in range(stop - start):
                    mean[layer, start + lane], errors[layer, start + lane] = place[0, lane], place[1, lane]
            if last:
                for i in range(k):
                    covariance -= get(columns, i) * get(columns, most + i)
                put(place, 2, covariance)
                for lane in range(stop - start):
                    errors[2, start + lane] = place[2, lane]
    return mean, errors


@kernel
def _whole_panels(rows: int) -> int:
    return -(-rows // WIDTH) * WIDTH


@kernel
def _panel(row: int) -> int:
    """Where the panel that holds a row starts. It has an entry for each column up to its last row."""
    number = row // WIDTH
    return WIDTH * number * (number + 1) // 2


@kernel
def _fill_losses(along: Floats, count: int, packed: Packed, lost: Floats) -> None:
    for structure in range(len(lost)):
        losses(along, along.shape[1] - 1, count, structure, packed, lost[structure])


@kernel
def _semivariances(
    east: float, north: float, x: Floats, y: Floats, k: int, model: Floats, tables: Floats, lost: Floats, gamma: Floats
) -> None:
    """γ without the noise, from the point in each lane to each of the first k samples."""
    for j in range(k):
        put(gamma, j, 0.0)
    for structure in range(len(model) // PER_STRUCTURE):
        at = 1 + PER_STRUCTURE * structure
        sill, a, b, c, d = model[at], model[at + 1], model[at + 2], model[at + 3], model[at + 4]
        major, minor, shape = a * east + b * north, c * east + d * north, fill(0.0)
        for j in range(k):
            if (a or b) and not (j and x[j] == x[j - 1] and y[j] == y[j - 1]):  # a site's visits share their shape
                ahead, across = major - (a * x[j] + b * y[j]), minor - (c * x[j] + d * y[j])
                shape = look_up(tables, structure * ROWS, ahead * ahead + across * across)
            total = get(gamma, j) + sill * shape
            put(gamma, j, total + get(lost, structure * lost.shape[1] + j) * (1.0 - shape) if len(lost) else total)


@kernel
def _to_increments(gamma: Floats, shared: float, to_first: Floats, rows: Floats) -> None:
    """The covariances between the increment of the point in each lane and those of the samples."""
    own = get(gamma, 0) + shared
    for j in range(len(rows)):
        put(rows, j, own + to_first[j] - get(gamma, j + 1))


@kernel
def _substitute(factor: Floats, inverse: Floats, rows: Floats, known: int, jitter: float) -> None:
    """Forward substitution in place, four rows at a time to keep the multipliers busy.

    Args:
        inverse: of each pivot.
        known: how many pivots there are so far. Any further `rows` are the factor's own, and give theirs.
    """
    for j in range(0, len(rows), 4):
        at, lane = _panel(j), j % WIDTH
        a, b, c, d = get(rows, j), get(rows, j + 1), get(rows, j + 2), get(rows, j + 3)
        for p in range(j):
            solved = get(rows, p)
            a -= solved * broadcast(factor, at + p, lane)
            b -= solved * broadcast(factor, at + p, lane + 1)
            c -= solved * broadcast(factor, at + p, lane + 2)
            d -= solved * broadcast(factor, at + p, lane + 3)
        for i in range(j, j + 4):
            if i >= known:
                put(rows, i, a)
                inverse[i] = 1 / np.sqrt(max(rows[i, i - known], jitter))
            solved = a * inverse[i]
            put(rows, i, solved)
            a = b - solved * broadcast(factor, at + i, min(i % WIDTH + 1, WIDTH - 1))
            b = c - solved * broadcast(factor, at + i, min(i % WIDTH + 2, WIDTH - 1))
            c = d - solved * broadcast(factor, at + i, min(i % WIDTH + 3, WIDTH - 1))
