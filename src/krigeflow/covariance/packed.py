"""A covariance as the arrays that the kernels read.

The kernels work with semivariances, γ = Σ sill × shape(h) + loss(u) × (1 − shape(h)) over the distinct spatial factors.
The sill is that of all parts with the factor, and the loss is what their other factors take from it over the lag u.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import fill, get, put, rows_of_lanes
from krigeflow.covariance.factors import SpatialFactor
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.shapes import SHAPES
from krigeflow.covariance.table import ROWS, look_up, tabulate
from krigeflow.errors import InputError

JITTER = 1e-10  # noise added to every sample, as a share of the largest semivariance in its system
TINY = 1e-200  # keeps the system of a covariance that is zero everywhere solvable
PER_STRUCTURE = 5

_EVERYWHERE = ("exponential", 0.0), (0.0, 0.0, 0.0, 0.0)  # the shape and matrix of a part with no spatial factor
_NO_DECAYS = np.empty((0, 2))


class Packed(NamedTuple):
    parameters: Floats  # the noise, then each spatial factor's sill and matrix; a row for all targets, or for each
    tables: Floats  # one for each spatial factor, then any that the other factors need
    # A row for each part that has other factors: the number of its spatial factor and its sill; then for each axis,
    # in the order of their names, 1 / scale and the first row of the table.
    decays: Floats


def pack(covariance: Covariance) -> Packed:
    spatial: list[SpatialFactor | None] = []
    row, shapes = [covariance.noise], []
    for part in covariance.parts:
        if part.spatial in spatial:
            row[1 + PER_STRUCTURE * spatial.index(part.spatial)] += part.sill
            continue
        shape, matrix = _EVERYWHERE if part.spatial is None else (part.spatial.shape, part.spatial.matrix)
        spatial.append(part.spatial)
        shapes.append(shape)
        row += [part.sill, *matrix]
    if not (varying := [part for part in covariance.parts if part.along]):
        return Packed(np.array([row]), _stack(tuple(shapes)), _NO_DECAYS)
    axes, decays = sorted({factor.axis for part in varying for factor in part.along}), []
    for part in varying:
        decays.append([spatial.index(part.spatial), part.sill, *[0.0, 0.0] * len(axes)])
        for other in part.along:
            shapes += [other.shape] * (other.shape not in shapes)
            at = 2 + 2 * axes.index(other.axis)
            decays[-1][at : at + 2] = 1 / other.scale, ROWS * shapes.index(other.shape)
    return Packed(np.array([row]), _stack(tuple(shapes)), np.array(decays, float))


@kernel
def losses(along: Floats, one: int, count: int, structure: int, decays: Floats, tables: Floats, lost: Floats) -> None:
    """Fill `lost` with a spatial factor's loss from the point `one` to each of the first `count` points.

    Args:
        along: the points' coordinates, by axis, point and lane.
    """
    for j in range(count):
        put(lost, j, 0.0)
    for part in range(len(decays)):
        for j in range(count if decays[part, 0] == structure else 0):
            kept = fill(1.0)
            for axis in range(len(along)):
                start = axis * along.shape[1]
                lag = (get(along, start + one) - get(along, start + j)) * decays[part, 2 + 2 * axis]
                kept = kept * (1.0 - look_up(tables, int(decays[part, 3 + 2 * axis]), lag * lag))
            put(lost, j, get(lost, j) + decays[part, 1] * (1.0 - kept))


def refuse_invalid(model: str) -> None:
    if instead := SHAPES[model].instead:
        raise InputError(
            f"The {model} model is no valid variogram in two dimensions and could give negative kriging variances; "
            f"krige with the unbounded {instead} model."
        )


@lru_cache(maxsize=512)
def _stack(shapes: tuple[tuple[str, float], ...]) -> Floats:
    tables = rows_of_lanes(ROWS * len(shapes))
    for position, (model, kappa) in enumerate(shapes):
        refuse_invalid(model)
        tables[position * ROWS : (position + 1) * ROWS] = tabulate(model, kappa)
    return tables
