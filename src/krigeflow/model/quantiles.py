"""One recipe's quantiles, in the survey's units."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.threads import chunks
from krigeflow.model.bounds import Bounds
from krigeflow.preprocess.transforms import Transform

_BLOCK = 1024  # targets, whose quantiles stay in the processor's cache from step to step


def add_quantiles(
    total: Floats, weight: float, transform: Transform, mean: Floats, spread: Floats, errors: Floats, bounds: Bounds
) -> None:
    """Add `weight` times the quantiles to `total`, which has a row for each target.

    Args:
        errors: standardised, on the transformed scale; the same for all targets, or a row for each.
    """
    floor = -np.inf if bounds.floor is None else bounds.floor
    ceiling = np.inf if bounds.ceiling is None else bounds.ceiling
    for rows in chunks(len(total), _BLOCK):
        transformed = _scaled(mean[rows], spread[rows], errors[rows] if errors.ndim > 1 else errors[None])
        _add_clipped(total[rows].reshape(-1), weight, transform.back(transformed).reshape(-1), floor, ceiling)


@kernel
def _scaled(mean: Floats, spread: Floats, errors: Floats) -> Floats:
    values = np.empty((len(mean), errors.shape[1]))
    for target in range(len(mean)):
        row, centre, unit = min(target, len(errors) - 1), mean[target], spread[target]
        for score in range(errors.shape[1]):
            values[target, score] = centre + unit * errors[row, score]
    return values


@kernel
def _add_clipped(total: Floats, weight: float, values: Floats, floor: float, ceiling: float) -> None:
    for i in range(len(total)):
        value = floor if values[i] < floor else values[i]  # a NaN stays one
        total[i] += weight * (ceiling if value > ceiling else value)
