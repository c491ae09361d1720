"""A moving average that has no steps."""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.threads import chunks
from krigeflow.geometry import z_order
from krigeflow.neighbours.search import Index

NEAR = 8  # samples

Found = tuple[Ints, Floats]  # by a search: each target's samples, and their squared distances


def moving_average(index: Index, columns: Floats, targets: Floats, k: int, buffer: Floats | None = None) -> Floats:
    """Each column's weighted mean over the k samples nearest each target; NaN where none is in sight.

    The weight falls to zero at the distance of the next sample out, so the average is continuous in the target.
    """
    return weighted_means(*index.nearest(targets, k + 1, buffer=buffer), columns, k)


class WideAverage:
    """`moving_average` over many samples, for many targets.

    It changes slowly, so it is taken once at the samples, and the `NEAR` ones carry it to each target: a much shorter
    search. Only targets that hide some samples take it directly, since the others' averages would hold those.
    """

    def __init__(self, index: Index, coords: Floats, columns: Floats, k: int) -> None:
        self._index, self._coords, self._columns, self._k = index, coords, columns, k
        self._at_samples: Floats | None = None

    def search(self, targets: Floats, buffer: Floats | None) -> Found:
        return self._index.nearest(targets, (NEAR if buffer is None else self._k) + 1, buffer=buffer)

    def of(self, found: Found) -> Floats:
        if found[0].shape[1] > self._k:
            return weighted_means(*found, self._columns, self._k)
        if self._at_samples is None:
            means, order = np.empty(self._columns.shape), z_order(self._coords)
            for rows in (order[some] for some in chunks(len(order), 2**16)):
                means[rows] = moving_average(self._index, self._columns, self._coords[rows], self._k - NEAR)
            self._at_samples = means
        return weighted_means(*found, self._at_samples, NEAR)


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
