"""A moving average that has no steps."""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.kriging.search import Index


def moving_average(index: Index, columns: Floats, targets: Floats, k: int, hide: Floats | None = None) -> Floats:
    """Each column's weighted mean over the k samples nearest each target; NaN where none is in sight.

    The weight falls to zero at the distance of the next sample out, so the average is continuous in the target.
    """
    return weighted_means(*index.nearest(targets, k + 1, hide=hide), columns, k)


@kernel
def weighted_means(found: Ints, squared: Floats, columns: Floats, k: int) -> Floats:
    """`moving_average` from a search that was made already, for more than k samples."""
    means = np.zeros((len(found), columns.shape[1]))
    for target in range(len(found)):
        total = 0.0
        for rank in range(k):
            if found[target, rank] >= 0:
                weight = (1 - squared[target, rank] / squared[target, k]) ** 2 + 1e-30
                total += weight
                for column in range(columns.shape[1]):
                    means[target, column] += weight * columns[found[target, rank], column]
        for column in range(columns.shape[1]):
            means[target, column] /= total
    return means
