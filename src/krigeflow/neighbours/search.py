"""The nearest samples of each target, from a k-d tree."""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.geometry import extent
from krigeflow.neighbours.tree import build, query

NUDGE = 1e-6


class Index:
    """Searches among fixed samples.

    Each sample is nudged by a fixed, minute amount. On a regular grid that, and not rounding, decides between samples
    at equal distances, so the neighbours stay the same when the coordinates are shifted or change their unit.

    Args:
        metric: a matrix of determinant ±1 that stretches the plane before distances are compared.
        nudge: as a share of the extent of the bulk of the samples.
    """

    def __init__(self, coords: Floats, metric: Floats | None = None, nudge: float = NUDGE) -> None:
        self._metric, self._back = metric, np.asarray(np.eye(2) if metric is None else np.linalg.inv(metric), float)
        coords = stretched(coords, metric)
        some = np.sort(coords[:: len(coords) // 500 + 1], axis=0)
        self._slack = nudge * (extent(some[[len(some) // 10, -1 - len(some) // 10]]) or extent(coords))
        self._tree = build(coords + self._slack * np.random.default_rng(0).uniform(-0.5, 0.5, coords.shape))

    def nearest(
        self,
        targets: Floats,
        k: int,
        radius: float | None = None,
        buffer: Floats | None = None,
        before: Ints | None = None,
    ) -> tuple[Ints, Floats]:
        """Up to k samples for each target and their squared distances, the nearest first, padded with −1 and inf.

        Args:
            radius: leave out samples farther than this.
            buffer: for each target, leave out samples as near as this or nearer; 0 hides only one at the target itself.
                This distance alone is measured in the plane as it is, whatever the metric.
            before: for each target, leave out samples from this index on.
        """
        return query(
            self._tree,
            stretched(targets, self._metric),
            k,
            np.inf if radius is None else (radius + self._slack) ** 2,
            np.empty(0) if buffer is None else (buffer + self._slack) ** 2,
            np.empty(0, np.int64) if before is None else before,
            self._back,
        )


def stretched(points: Floats, metric: Floats | None) -> Floats:
    if metric is None:
        return np.ascontiguousarray(points)
    return _multiply(np.ascontiguousarray(points), np.ascontiguousarray(metric))


@kernel
def _multiply(points: Floats, metric: Floats) -> Floats:
    """BLAS would round by the number of rows."""
    products = np.empty((len(points), 2))
    for row in range(len(points)):
        for axis in range(2):
            products[row, axis] = points[row, 0] * metric[axis, 0] + points[row, 1] * metric[axis, 1]
    return products
