"""Ordinary kriging of fixed targets from fixed neighbours, with eight variograms at a time, one in each lane.

Nearby targets have most pairs of neighbours in common, so each variogram is looked up once for each distinct lag.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import WIDTH, get, put, rows_of_lanes, transpose
from krigeflow.compiled.threads import chunks, on_threads
from krigeflow.covariance.packed import PER_STRUCTURE, Packed
from krigeflow.covariance.table import ROWS, look_up
from krigeflow.geometry import z_order
from krigeflow.kriging.moving import row_start, solve
from krigeflow.readings.samples import Samples

_GROUP = 256  # targets; more share more lags, but their semivariances no longer fit the processor's cache
_RUN = 32  # rows of lags that one variogram takes in turn, while its table is in the cache
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F], np.uint64)  # odd, so that every bit of a lag is hashed


class _Group(NamedTuple):
    east: Floats  # of each distinct lag, with zeros up to a whole run
    north: Floats
    lags: NDArray[np.uint32]  # of each target's pairs, in the order of its matrix
    sizes: Ints  # each target's number of neighbours
    values: Floats  # and theirs
    counts: Floats


class FixedSystems:
    """`neighbours` are as `krige_moving` takes them, and each target has at least one."""

    def __init__(self, samples: Samples, targets: Floats, neighbours: Ints) -> None:
        order = z_order(targets)
        self._places, self._groups = np.argsort(order), []
        for rows in chunks(len(order), _GROUP):
            lists = neighbours[order[rows]]
            sizes = (lists >= 0).sum(axis=1)
            lags = _distinct_lags(samples.coords[lists], targets[order[rows]], sizes)
            self._groups.append(_Group(*lags, sizes, samples.values[lists], samples.counts[lists]))

    def krige(self, variograms: Sequence[Packed]) -> tuple[Floats, Floats]:
        """The means and the variances, with a row for each variogram and a column for each target."""
        batches = [_batch(variograms[rows]) for rows in chunks(len(variograms), WIDTH)]

        def of_group(group: _Group) -> Floats:
            return np.concatenate([_krige(*group, *batch) for batch in batches], axis=1)[:, : len(variograms)]

        mean, variance = np.concatenate(on_threads(of_group, self._groups), axis=2).take(self._places, axis=2)
        return mean, variance


def _batch(variograms: Sequence[Packed]) -> tuple[Floats, tuple[Floats, ...]]:
    """The parameters and the tables of each lane. Spare lanes, and structures that a variogram lacks, are zero."""
    parameters = np.zeros((WIDTH, max(each.parameters.size for each in variograms)))
    for lane, each in enumerate(variograms):
        parameters[lane, : each.parameters.size] = each.parameters
    return parameters, tuple(variograms[min(lane, len(variograms) - 1)].tables for lane in range(WIDTH))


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
    east: Floats,
    north: Floats,
    lags: NDArray[np.uint32],
    sizes: Ints,
    values: Floats,
    counts: Floats,
    parameters: Floats,
    tables: tuple[Floats, ...],
) -> Floats:
    """The means, then the variances, each with a row for each lane."""
    most, gamma = values.shape[1], _semivariances(east, north, parameters, tables)
    z, count, no_fade = rows_of_lanes(most), rows_of_lanes(most), rows_of_lanes(most)
    work, matrix = rows_of_lanes(most + 2), rows_of_lanes(row_start(most + 2))
    found, nugget, pair = np.empty((2, WIDTH, len(sizes))), get(parameters[:, 0].copy(), 0), np.uint64(0)
    for target, k in enumerate(sizes):
        for i in range(k):
            put(z, i, values[target, i])
            put(count, i, counts[target, i])
            for entry in range(row_start(i + 1), row_start(i + 1) + i + 1):
                put(matrix, entry, get(gamma, lags[pair]))
                pair += np.uint64(1)
        solve(z, count, no_fade, k, nugget, work, matrix)
        for lane in range(WIDTH):
            found[0, lane, target], found[1, lane, target] = work[0, lane], work[1, lane]
    return found


@kernel
def _semivariances(east: Floats, north: Floats, parameters: Floats, tables: tuple[Floats, ...]) -> Floats:
    """γ without the nugget, with a row for each lag."""
    gamma, run = np.empty((len(east), WIDTH)), np.empty((WIDTH, _RUN * WIDTH))
    for first in range(0, len(east) // WIDTH, _RUN):
        run[:] = 0.0
        for lane in range(WIDTH):
            table = tables[lane]
            for structure in range(len(table) // ROWS):
                psill, a, b, c, d = parameters[lane, 1 + PER_STRUCTURE * structure :][:PER_STRUCTURE]
                for row in range(_RUN):
                    x, y, at = get(east, first + row), get(north, first + row), lane * _RUN + row
                    along, across = a * x + b * y, c * x + d * y
                    shape = look_up(table, structure * ROWS, along * along + across * across)
                    put(run, at, get(run, at) + psill * shape)
        for row in range(_RUN):
            transpose(run, row, _RUN, gamma, (first + row) * WIDTH)
    return gamma
