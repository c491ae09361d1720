"""A variogram as the arrays that the kernels read."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.compiled.lanes import rows_of_lanes
from krigeflow.covariance.shapes import SHAPES
from krigeflow.covariance.table import ROWS, tabulate
from krigeflow.covariance.variogram import Variogram
from krigeflow.errors import InputError

JITTER = 1e-10  # noise added to every sample, as a share of the largest semivariance in its system
TINY = 1e-200  # keeps the system of a variogram that is zero everywhere solvable
PER_STRUCTURE = 5


class Packed(NamedTuple):
    """`parameters` has one row for all targets, or a row for each.

    A row is the nugget, then each structure's partial sill and the four entries of its `axes`.
    """

    parameters: Floats
    tables: Floats


def pack(variogram: Variogram) -> Packed:
    row = [variogram.nugget]
    for part in variogram.structures:
        # The entries of `axes`, without its arrays: a search packs hundreds of variograms.
        turn, major, minor = math.radians(part.angle), part.range, part.range * part.ratio
        sine, cosine = math.sin(turn), math.cos(turn)
        row += [part.psill, sine / major, cosine / major, cosine / minor, -sine / minor]
    return Packed(np.array([row]), _stack(tuple((part.model, part.kappa or 0.0) for part in variogram.structures)))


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
