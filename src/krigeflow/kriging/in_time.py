"""The semivariances of the kernel in space and time, and the covariance of two dates' kriging errors."""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import WIDTH, fill, get, maximum, put, rows_of_lanes
from krigeflow.covariance.packed import Packed, pack
from krigeflow.covariance.space_time import SpaceTimeVariogram
from krigeflow.covariance.table import ROWS, look_up
from krigeflow.covariance.variogram import Variogram

# A row of parameters is the noise and three structures, as in `Packed`. The third lends only its exponential table.
_LASTING, _PASSING, _SITE_LASTING, _SITE_PASSING, _LEVEL, _RATES = 1, 6, 11, 12, 13, 14


def pack_in_time(variogram: SpaceTimeVariogram) -> Packed:
    v, packed = variogram, pack(variogram.in_space() + Variogram("exponential"))
    rates = [1 / days**2 for days in (v.passing_days, v.site_days, v.level_days)]
    row = [v.noise, *packed.parameters[0, 1:_SITE_LASTING], v.site_lasting, v.site_passing, v.level, *rates]
    return Packed(np.array([row]), packed.tables)


@kernel
def semivariance(east: float, north: float, days: float, model: Floats, tables: Floats) -> float:
    """γ without the noise, in each lane."""
    lasting, passing = (
        _in_space(east, north, model, _LASTING, tables, 0),
        _in_space(east, north, model, _PASSING, tables, 1),
    )
    squared = days * days
    aged = look_up(tables, 2 * ROWS, squared * get(model, _RATES))
    site_aged = look_up(tables, 2 * ROWS, squared * get(model, _RATES + 1))
    same_site = maximum(1.0 - (east * east + north * north) * 1e200, 0.0)
    gamma: float = (
        get(model, _LASTING) * lasting
        + get(model, _PASSING) * (passing + aged - passing * aged)
        + get(model, _SITE_LASTING) * (1.0 - same_site)
        + get(model, _SITE_PASSING) * (1.0 - same_site + same_site * site_aged)
        + get(model, _LEVEL) * look_up(tables, 2 * ROWS, squared * get(model, _RATES + 2))
    )
    return gamma


@kernel
def _in_space(east: float, north: float, model: Floats, at: int, tables: Floats, table: int) -> float:
    major = get(model, at + 1) * east + get(model, at + 2) * north
    minor = get(model, at + 3) * east + get(model, at + 4) * north
    curve: float = look_up(tables, table * ROWS, major * major + minor * minor)
    return curve


@kernel
def semivariances_in_time(
    x: Floats, y: Floats, t: Floats, k: int, model: Floats, tables: Floats, matrix: Floats
) -> None:
    """Between all pairs of the k neighbours, and in row k from the target, which is the origin, to each."""
    for i in range(k + 1):
        east, north, day = (get(x, i), get(y, i), get(t, i)) if i < k else (fill(0.0), fill(0.0), fill(0.0))
        for j in range(i):
            gamma = semivariance(east - get(x, j), north - get(y, j), day - get(t, j), model, tables)
            put(matrix, (i * (i + 1) >> 1) + j, gamma)


@kernel
def error_covariance(
    coords: Floats,
    counts: Floats,
    targets: tuple[Floats, Floats],
    neighbours: tuple[Ints, Ints],
    weights: tuple[Floats, Floats],
    parameters: Floats,
    tables: Floats,
) -> Floats:
    """Of the errors of two kriged values at each place, as on two dates.

    Each error is a sum of values whose weights add up to zero: the target's 1, less the kriging weights. The
    covariance of two such sums is minus the weighted sum of the semivariances between their terms.
    """
    sizes = neighbours[0].shape[1] + 1, neighbours[1].shape[1] + 1
    terms = rows_of_lanes(4 * sizes[0]), rows_of_lanes(4 * sizes[1])  # x, y, time and weight of each
    model, total, found = rows_of_lanes(parameters.shape[1]), rows_of_lanes(1), np.empty(len(targets[0]))
    for i in range(len(model)):
        put(model, i, fill(parameters[0, i]))
    own_weight = np.zeros(len(coords))
    for first in range(0, len(found), WIDTH):
        used = [1, 1]
        for lane in range(WIDTH):
            target = min(first + lane, len(found) - 1)
            for side in range(2):
                terms[side][:, lane] = 0.0
                terms[side][:3, lane], terms[side][3, lane] = targets[side][target], -1.0
                for i, sample in enumerate(neighbours[side][target]):
                    if sample >= 0:
                        terms[side][4 * i + 4 : 4 * i + 7, lane] = coords[sample]
                        terms[side][4 * i + 7, lane], used[side] = weights[side][target, i], max(used[side], i + 2)
        (a, b), covariance = terms, fill(0.0)
        for i in range(0, 4 * used[0], 4):
            for j in range(0, 4 * used[1], 4):
                east, north, days = get(a, i) - get(b, j), get(a, i + 1) - get(b, j + 1), get(a, i + 2) - get(b, j + 2)
                covariance -= get(a, i + 3) * get(b, j + 3) * semivariance(east, north, days, model, tables)
        put(total, 0, covariance)
        for target in range(first, min(first + WIDTH, len(found))):
            shared = 0.0  # the noise of the readings that both use
            for i, sample in enumerate(neighbours[0][target]):
                own_weight[sample] += weights[0][target, i]
            for j, sample in enumerate(neighbours[1][target]):
                shared += own_weight[sample] * weights[1][target, j] / counts[sample] if sample >= 0 else 0.0
            for sample in neighbours[0][target]:
                own_weight[sample] = 0.0
            found[target] = total[0, target - first] + parameters[0, 0] * shared
    return found
