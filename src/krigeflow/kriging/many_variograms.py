"""Ordinary kriging of fixed targets from fixed neighbours, with eight covariances at a time, one in each lane.

Nearby targets have most pairs of neighbours in common, so each factor is looked up once for each distinct lag.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import WIDTH, fill, get, put, rows_of_lanes, transpose
from krigeflow.compiled.threads import chunks, on_threads
from krigeflow.covariance.packed import PER_STRUCTURE, Packed
from krigeflow.covariance.sample_arrays import SampleArrays
from krigeflow.covariance.table import ROWS, look_up
from krigeflow.geometry import z_order
from krigeflow.kriging.moving import row_start, solve

_GROUP = 256  # targets; more share more lags, but their semivariances no longer fit the processor's cache
_RUN = 32  # rows of lags that one variogram takes in turn, while its table is in the cache
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F], np.uint64)  # odd, so that every bit of a lag is hashed


class _Group(NamedTuple):
    east: Floats  # of each distinct lag in the plane, with zeros up to a whole run
    north: Floats
    lags: NDArray[np.uint32]  # of each target's pairs, in the order of its matrix
    steps: Floats  # the distinct lags on the further axes, one axis after the other
    pair_steps: NDArray[np.uint32]  # a row for each axis, like `lags`
    variables: Ints  # of each target's neighbours, and in the last column of the target
    sizes: Ints  # each target's number of neighbours
    values: Floats  # and theirs
    counts: Floats
    noise: Floats

    @classmethod
    def of(cls, samples: SampleArrays, targets: SampleArrays, lists: Ints, axes: int) -> "_Group":
        sizes, steps, known = (lists >= 0).sum(axis=1), np.empty(0), samples.take(lists)
        east, north, lags = _distinct_lags(known.coords, targets.coords, sizes)
        pair_steps = np.empty((axes, len(lags)), np.uint32)
        for axis, row in enumerate(pair_steps):
            around, own = (
                np.stack([each[..., axis], 0 * each[..., axis]], -1) for each in (known.along, targets.along)
            )
            distinct, _, numbers = _distinct_lags(around, own, sizes)
            row[:], steps = numbers + len(steps), np.append(steps, distinct)
        variables = np.concatenate([known.along, targets.along[:, None]], axis=1)[..., axes:].sum(axis=2)
        return cls(east, north, lags, steps, pair_steps, variables.astype(np.int64), sizes, *known[2:])


class FixedSystems:
    """`neighbours` are as `krige_moving` takes them, and each target has at least one.

    Args:
        axes: how many coordinates the covariances have.
    """

    def __init__(self, samples: SampleArrays, targets: SampleArrays, neighbours: Ints, axes: int) -> None:
        order = z_order(targets.coords)
        self._places, groups = np.argsort(order), (order[rows] for rows in chunks(len(order), _GROUP))
        self._groups = [_Group.of(samples, targets.take(rows), neighbours[rows], axes) for rows in groups]

    def krige(self, covariances: Sequence[Packed]) -> tuple[Floats, Floats]:
        """The means and the variances, with a row for each covariance and a column for each target."""
        batches = [_batch(covariances[rows]) for rows in chunks(len(covariances), WIDTH)]

        def of_group(group: _Group) -> Floats:
            return np.concatenate([_in_lanes(group, *batch) for batch in batches], axis=1)[:, : len(covariances)]

        mean, variance = np.concatenate(on_threads(of_group, self._groups), axis=2).take(self._places, axis=2)
        return mean, variance


def _batch(covariances: Sequence[Packed]) -> tuple[Floats, Floats, tuple[Floats, ...], Floats, Floats]:
    """The arrays of each lane. Spare lanes, and parts that a covariance lacks, are zero."""
    parameters = np.zeros((WIDTH, max(each.parameters.size for each in covariances)))
    decays = np.zeros((WIDTH, *max(each.decays.shape for each in covariances)))
    between = np.zeros((*max(each.between.shape for each in covariances), WIDTH))
    for lane, each in enumerate(covariances):
        parameters[lane, : each.parameters.size] = each.parameters
        if decays.size:
            decays[lane, : len(each.decays)] = each.decays
        if between.size:
            between[: len(each.between), :, :, lane] = each.between
    tables = tuple(covariances[min(lane, len(covariances) - 1)].tables for lane in range(WIDTH))
    terms = np.empty((WIDTH, parameters.shape[1] // PER_STRUCTURE, PER_STRUCTURE + 1))
    terms[..., :-1], terms[..., -1] = (
        parameters[:, 1:].reshape(WIDTH, -1, PER_STRUCTURE),
        ROWS * np.arange(terms.shape[1]),
    )
    return parameters[:, 0].copy(), terms, tables, decays, between


def _in_lanes(
    group: _Group, nuggets: Floats, terms: Floats, tables: tuple[Floats, ...], decays: Floats, between: Floats
) -> Floats:
    """The means, then the variances, each with a row for each lane."""
    parts, axes = decays.shape[1], decays.shape[2] // 2 - 1
    shared, faded = np.empty((parts, len(group.east), WIDTH)), np.empty((parts, axes, len(group.steps), WIDTH))
    has = np.abs(decays[:, :, 2::2]).sum(axis=0) > 0  # which factors each part has
    for part in range(parts):  # what of its sill two positions share, and how far each other factor has fallen
        term = terms[np.arange(WIDTH), decays[:, part, 0].astype(int), None].copy()
        term[:, 0, 0] = decays[:, part, 1]
        np.subtract(decays[:, part, 1], _summed(group.east, group.north, term, tables), out=shared[part])
        for axis in np.flatnonzero(has[part]):
            term[:, 0, 0], term[:, 0, 2:] = 1.0, 0.0
            term[:, 0, [1, -1]] = decays[:, part, 2 + 2 * axis : 4 + 2 * axis]
            faded[part, axis] = _summed(group.steps, group.steps, term, tables)
    return _krige(group, nuggets, _summed(group.east, group.north, terms, tables), shared, faded, has, between)


@kernel
def _distinct_lags(around: Floats, targets: Floats, sizes: Ints) -> tuple[Floats, Floats, NDArray[np.uint32]]:
    """By a hash table with linear probing. `around` holds the coordinates of each target's neighbours."""
    pairs = 0
    for size in sizes:
        pairs += row_start(size)
    bits = int(np.log2(pairs + 1)) + 2
    slots, lags = np.full(1 << bits, -1, np.int32), np.empty(pairs, np.uint32)
    east, north = np.zeros(pairs + _RUN * WIDTH), np.zeros(pairs + _RUN * WIDTH)
    east_bits, north_bits, count, pair = east.view(np.uint64), north.view(np.uint64), 0, 0
    for target, size in enumerate(sizes):
        for i in range(1, size + 1):
            x = around[target, i, 0] if i < size else targets[target, 0]
            y = around[target, i, 1] if i < size else targets[target, 1]
            for j in range(i):
                dx, dy = x - around[target, j, 0], y - around[target, j, 1]
                east[count], north[count] = abs(dx), dy * np.copysign(1.0, dx)  # a lag and its opposite are one
                mixed = (east_bits[count] * _MIXERS[0] >> np.uint64(32) ^ north_bits[count]) * _MIXERS[1]
                slot = np.int64(mixed >> np.uint64(64 - bits))
                seen = slots[slot]
                while seen >= 0 and (east[seen] != east[count] or north[seen] != north[count]):
                    slot = (slot + 1) & (len(slots) - 1)
                    seen = slots[slot]
                if seen < 0:
                    slots[slot] = count
                    count += 1
                lags[pair] = slots[slot]
                pair += 1
    count = -(-count // (_RUN * WIDTH)) * _RUN * WIDTH
    return east[:count].copy(), north[:count].copy(), lags


@kernel
def _krige(
    group: _Group, nuggets: Floats, gamma: Floats, shared: Floats, faded: Floats, has: Bools, between: Floats
) -> Floats:
    east, _, lags, steps, pair_steps, variables, sizes, values, counts, own_noise = group
    (parts, axes), most, count = has.shape, values.shape[1], between.shape[1]  # the last is that of the variables
    z, noise, no_fade = rows_of_lanes(most), rows_of_lanes(most), rows_of_lanes(most)
    work, matrix = rows_of_lanes(most + 2), rows_of_lanes(row_start(most + 2))
    found, nugget, pair = np.empty((2, WIDTH, len(sizes))), get(nuggets, 0), np.uint64(0)
    for target, k in enumerate(sizes):
        for i in range(k):
            put(z, i, values[target, i])
            put(noise, i, nugget * (1 / counts[target, i]) + own_noise[target, i])
            row = row_start(i + 1)
            for j in range(i + 1):
                put(matrix, row + j, get(gamma, lags[pair + np.uint64(j)]))
            for part in range(parts):
                of_row = (part * count + variables[target, i + 1 if i + 1 < k else most]) * count
                for j in range(i + 1):
                    at, kept = pair + np.uint64(j), get(between, of_row + variables[target, j]) if count else fill(1.0)
                    for axis in range(axes):
                        if has[part, axis]:
                            kept = kept * (1.0 - get(faded, (part * axes + axis) * len(steps) + pair_steps[axis, at]))
                    put(matrix, row + j, get(matrix, row + j) + get(shared, part * len(east) + lags[at]) * (1.0 - kept))
            pair += np.uint64(i + 1)
        solve(z, noise, no_fade, k, nugget, work, matrix)
        for lane in range(WIDTH):
            found[0, lane, target], found[1, lane, target] = work[0, lane], work[1, lane]
    return found


@kernel
def _summed(east: Floats, north: Floats, terms: Floats, tables: tuple[Floats, ...]) -> Floats:
    """Σ sill × shape, with a row for each lag. A lane's terms each hold a sill, a matrix and a table's first row."""
    gamma, run = np.empty((len(east), WIDTH)), np.empty((WIDTH, _RUN * WIDTH))
    for first in range(0, len(east) // WIDTH, _RUN):
        for row in range(WIDTH * _RUN):
            put(run, row, 0.0)
        for lane in range(WIDTH):
            table = tables[lane]
            for term in range(terms.shape[1]):
                psill, a, b, c, d, start = terms[lane, term]
                for row in range(_RUN if psill else 0):
                    x, y, at = get(east, first + row), get(north, first + row), lane * _RUN + row
                    along, across = a * x + b * y, c * x + d * y
                    shape = look_up(table, int(start), along * along + across * across)
                    put(run, at, get(run, at) + psill * shape)
        for row in range(_RUN):
            transpose(run, row, _RUN, gamma, (first + row) * WIDTH)
    return gamma
