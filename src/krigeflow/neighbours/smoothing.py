"""A moving average that has no steps."""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.geometry import z_order
from krigeflow.neighbours.search import Index


def moving_average(index: Index, columns: Floats, targets: Floats, k: int, hide: Floats | None = None) -> Floats:
    """Each column's weighted mean over the k samples nearest each target; NaN where none is in sight.

    The weight falls to zero at the distance of the next sample out, so the average is continuous in the target.
    """
    return weighted_means(*index.nearest(targets, k + 1, hide=hide), columns, k)


def at_samples(index: Index, coords: Floats, columns: Floats, k: int) -> Floats:
    """`moving_average` at the samples themselves. A wide average changes slowly, so a narrow one of these stands for it
    elsewhere, with a much shorter search."""
    order, means = z_order(coords), np.empty(columns.shape)
    means[order] = moving_average(index, columns, coords[order], k)
    return means


@kernel
def weighted_means(found: Ints, squared: Floats, columns: Floats, k: int) -> Floats:
    """`moving_average` from a search that was made already, for more than k samples."""
    means, weights = np.empty((len(found), columns.shape[1])), np.empty(k)
    for target in range(len(found)):
        total, size, per_edge = 0.0, k, 1 / squared[target, k]
        while size and found[target, size - 1] < 0:
            size -= 1
        for rank in range(size):
            weights[rank] = (1 - squared[target, rank] * per_edge) ** 2 + 1e-30
            total += weights[rank]
        for column in range(columns.shape[1]):
            weighted = 0.0
            for rank in range(size):
                weighted += weights[rank] * columns[np.uint64(found[target, rank]), column]
            means[target, column] = weighted / total
    return means
