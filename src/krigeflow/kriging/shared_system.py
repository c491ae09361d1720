"""Ordinary kriging of many targets from one list of samples, whose system is factorised once.

As in `moving.py`, the system is that of the increments from the list's first sample. The Cholesky factor is kept in
panels of eight rows, one in each lane. A panel is found by the same forward substitution as eight targets are.
"""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import WIDTH, broadcast, fill, get, maximum, put, rows_of_lanes
from krigeflow.covariance.packed import JITTER, PER_STRUCTURE, TINY
from krigeflow.covariance.table import ROWS, look_up

_PADDING = 1e300  # the noise of the rows that fill the last panel up, so that they have no weight


@kernel
def krige_shared(
    coords: Floats,
    values: Floats,
    counts: Floats,
    targets: Floats,
    members: Ints,
    starts: Ints,
    neighbours: Ints,
    parameters: Floats,
    tables: Floats,
) -> tuple[Floats, Floats]:
    """The mean and variance of a new measurement at each of the `members`.

    Args:
        members: the targets' numbers, group after group.
        starts: where each group starts, and where the last one ends.
        neighbours: each group's samples, a central one first. Entries of −1 are passed over.
        parameters: a row for all groups, or one for each.
    """
    most = _whole_panels(neighbours.shape[1])
    mean, variance = np.empty(len(members)), np.empty(len(members))
    x, y, z, noise = np.empty(most), np.empty(most), np.empty(most), np.empty(most)
    to_first, inverse = np.empty(most), np.empty(most)
    factor, column, place = rows_of_lanes(_panel(most)), rows_of_lanes(most), rows_of_lanes(2)

    for group in range(len(neighbours)):
        model, first, k = parameters[min(group, len(parameters) - 1)], neighbours[group, 0], 0
        nugget = model[0]
        x[:], y[:], z[:], noise[:] = 0.0, 0.0, 0.0, _PADDING
        for sample in neighbours[group, 1:]:
            if sample >= 0:
                x[k], y[k] = coords[sample, 0] - coords[first, 0], coords[sample, 1] - coords[first, 1]
                z[k], noise[k] = values[sample] - values[first], nugget / counts[sample]
                k += 1
        k = _whole_panels(k)
        for i in range(0, k, WIDTH):
            put(to_first, i // WIDTH, _to_first(get(x, i // WIDTH), get(y, i // WIDTH), model, tables))
        jitter = JITTER * max(nugget + TINY, to_first[:k].max() if k else 0.0)
        shared = nugget / counts[first] + jitter  # the noise of the first sample is in every increment

        for i in range(0, k, WIDTH):
            panel, own = factor[_panel(i) : _panel(i + WIDTH)], get(to_first, i // WIDTH) + shared
            _covariances(get(x, i // WIDTH), get(y, i // WIDTH), own, x, y, to_first, model, tables, panel)
            for lane in range(WIDTH):
                panel[i + lane, lane] += noise[i + lane] + jitter
            _substitute(factor, inverse, panel, i, jitter)
        rows = column[:k]
        for i in range(k):
            put(rows, i, z[i])
        _substitute(factor, inverse, rows, k, jitter)
        for i in range(k):
            z[i] = rows[i, 0]

        for start in range(starts[group], starts[group + 1], WIDTH):
            stop = min(start + WIDTH, starts[group + 1])
            for lane in range(WIDTH):
                target = members[min(start + lane, stop - 1)]
                place[0, lane] = targets[target, 0] - coords[first, 0]
                place[1, lane] = targets[target, 1] - coords[first, 1]
            gamma = _to_first(get(place, 0), get(place, 1), model, tables)
            _covariances(get(place, 0), get(place, 1), gamma + shared, x, y, to_first, model, tables, rows)
            _substitute(factor, inverse, rows, k, jitter)
            estimate, error = fill(values[first]), 2.0 * gamma + shared + nugget
            for i in range(k):
                estimate += get(rows, i) * z[i]
                error -= get(rows, i) * get(rows, i)
            put(place, 0, estimate)
            put(place, 1, maximum(error, 0.0))
            for member in range(start, stop):
                mean[member], variance[member] = place[0, member - start], place[1, member - start]
    return mean, variance


@kernel
def _whole_panels(rows: int) -> int:
    return -(-rows // WIDTH) * WIDTH


@kernel
def _panel(row: int) -> int:
    """Where the panel that holds a row starts. It has an entry for each column up to its last row."""
    number = row // WIDTH
    return WIDTH * number * (number + 1) // 2


@kernel
def _to_first(east: float, north: float, model: Floats, tables: Floats) -> float:
    """γ without the nugget, from the first sample to the point in each lane."""
    gamma: float = fill(0.0)
    for structure in range(len(model) // PER_STRUCTURE):
        at = 1 + PER_STRUCTURE * structure
        major, minor = model[at + 1] * east + model[at + 2] * north, model[at + 3] * east + model[at + 4] * north
        gamma += model[at] * look_up(tables, structure * ROWS, major * major + minor * minor)
    return gamma


@kernel
def _covariances(
    east: float,
    north: float,
    own: float,
    x: Floats,
    y: Floats,
    to_first: Floats,
    model: Floats,
    tables: Floats,
    rows: Floats,
) -> None:
    """Between the increment of the point in each lane and those of the samples, as many as there are `rows`."""
    for j in range(len(rows)):
        put(rows, j, own + to_first[j])
    for structure in range(len(model) // PER_STRUCTURE):
        at = 1 + PER_STRUCTURE * structure
        psill, a, b, c, d = model[at], model[at + 1], model[at + 2], model[at + 3], model[at + 4]
        major, minor = a * east + b * north, c * east + d * north
        for j in range(len(rows)):
            along, across = major - (a * x[j] + b * y[j]), minor - (c * x[j] + d * y[j])
            put(rows, j, get(rows, j) - psill * look_up(tables, structure * ROWS, along * along + across * across))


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
