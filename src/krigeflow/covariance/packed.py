"""A covariance as the arrays that the kernels read.

The kernels work with semivariances, γ = Σ sill × shape(h) + loss(u) × (1 − shape(h)) over the distinct spatial factors.
The sill is that of all parts with the factor, and the loss is what their other factors take from it over the lag u.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import fill, gather, get, put, rows_of_lanes
from krigeflow.covariance.coregionalisation import joint_parts
from krigeflow.covariance.factors import SpatialFactor
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.covariance.shapes import SHAPES
from krigeflow.covariance.table import ROWS, look_up, tabulate
from krigeflow.errors import InputError

JITTER = 1e-10  # noise added to every sample, as a share of the largest semivariance in its system
TINY = 1e-200  # keeps the system of a covariance that is zero everywhere solvable
PER_STRUCTURE = 5

_EVERYWHERE = ("exponential", 0.0), (0.0, 0.0, 0.0, 0.0)  # the shape and matrix of a part with no spatial factor
_NO_DECAYS, _ONE_VARIABLE = np.empty((0, 2)), np.empty((0, 0, 0))


class Packed(NamedTuple):
    parameters: Floats  # the noise, then each spatial factor's sill and matrix; a row for all targets, or for each
    tables: Floats  # one for each spatial factor, then any that the other factors need
    # A row for each part that has other factors: the number of its spatial factor and its sill; then for each of the
    # covariance's coordinates, 1 / scale and the first row of the table, or zeros.
    decays: Floats
    between: Floats = _ONE_VARIABLE  # for each of those parts, its matrix between the variables


def pack(covariance: Covariance) -> Packed:
    spatial: list[SpatialFactor | None] = []
    row, shapes, parts = [covariance.noise], [], _level(joint_parts(covariance))
    for part in parts:
        if part.spatial in spatial:
            row[1 + PER_STRUCTURE * spatial.index(part.spatial)] += part.sill
            continue
        shape, matrix = _EVERYWHERE if part.spatial is None else (part.spatial.shape, part.spatial.matrix)
        spatial.append(part.spatial)
        shapes.append(shape)
        row += [part.sill, *matrix]
    if not (varying := [part for part in parts if part.along or part.between]):
        return Packed(np.array([row]), _stack(tuple(shapes)), _NO_DECAYS)
    coordinates, decays = covariance.coordinates, []
    for part in varying:
        decays.append([spatial.index(part.spatial), part.sill, *[0.0, 0.0] * len(coordinates)])
        for other in part.along:
            shapes += [other.shape] * (other.shape not in shapes)
            at = 2 + 2 * coordinates.index(other.coordinate)
            decays[-1][at : at + 2] = 1 / other.scale, ROWS * shapes.index(other.shape)
    between = np.array([part.between for part in parts], float) if parts[0].between else _ONE_VARIABLE
    return Packed(np.array([row]), _stack(tuple(shapes)), np.array(decays, float), between)


def _level(parts: tuple[Part, ...]) -> tuple[Part, ...]:
    """Variables differ in their variance. One more loss brings the γ of each to 0 at no lag, as the kernels take it."""
    if not (parts and parts[0].between):
        return parts
    total = sum(part.sill for part in parts)
    lacking = 1 - sum(part.sill * np.diagonal(part.between) for part in parts) / total
    return *parts, Part(total, None, between=tuple(map(tuple, (1 + np.add.outer(lacking, lacking) / 2).tolist())))


@kernel
def losses(along: Floats, one: int, count: int, structure: int, packed: Packed, lost: Floats) -> None:
    """Fill `lost` with a spatial factor's loss from the point `one` to each of the first `count` points.

    Args:
        along: the points' coordinates, by coordinate, point and lane. With several variables, their numbers come last.
    """
    _, tables, decays, between = packed
    variables, last = between.shape[1], (len(along) - 1) * along.shape[1]
    for j in range(count):
        put(lost, j, 0.0)
    for part in range(len(decays)):
        for j in range(count if decays[part, 0] == structure else 0):
            kept = fill(1.0)
            if variables:
                kept = gather(between, (get(along, last + one) + part * variables) * variables + get(along, last + j))
            for axis in range(decays.shape[1] // 2 - 1):
                rate = decays[part, 2 + 2 * axis]
                if rate:
                    lag = (get(along, axis * along.shape[1] + one) - get(along, axis * along.shape[1] + j)) * rate
                    kept = kept * (1.0 - look_up(tables, int(decays[part, 3 + 2 * axis]), lag * lag))
            put(lost, j, get(lost, j) + decays[part, 1] * (1.0 - kept))


def refuse_invalid(model: str) -> None:
    if model in SHAPES and (instead := SHAPES[model].instead):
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
