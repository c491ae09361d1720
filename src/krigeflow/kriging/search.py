"""The nearest samples of each target, from a k-d tree."""

from typing import NamedTuple

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.geometry import extent

_LEAF = 16
NUDGE = 1e-6


class Tree(NamedTuple):
    """Node n has the children 2n and 2n + 1; the leaves hold equal runs of the reordered samples."""

    x: Floats
    y: Floats
    sample: Ints  # the original index of each reordered sample
    boxes: Floats  # each node's west, south, east, north, and its lowest sample index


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
        self._slack = nudge * (
            extent(np.quantile(coords[:: len(coords) // 500 + 1], [0.1, 0.9], axis=0)) or extent(coords)
        )
        self._tree = Tree(*_build(coords + self._slack * np.random.default_rng(0).uniform(-0.5, 0.5, coords.shape)))

    def nearest(
        self,
        targets: Floats,
        k: int,
        radius: float | None = None,
        hide: Floats | None = None,
        before: Ints | None = None,
    ) -> tuple[Ints, Floats]:
        """Up to k samples for each target and their squared distances, the nearest first, padded with −1 and inf.

        Args:
            radius: leave out samples farther than this.
            hide: for each target, leave out samples as near as this or nearer; 0 hides only one at the target itself.
                This distance alone is measured in the plane as it is, whatever the metric.
            before: for each target, leave out samples from this index on.
        """
        return _query(
            self._tree,
            stretched(targets, self._metric),
            k,
            np.inf if radius is None else (radius + self._slack) ** 2,
            np.empty(0) if hide is None else (hide + self._slack) ** 2,
            np.empty(0, np.int64) if before is None else before,
            self._back,
        )


def stretched(points: Floats, metric: Floats | None) -> Floats:
    if metric is None:
        return np.ascontiguousarray(points)
    return points[:, :1] * metric[:, 0] + points[:, 1:] * metric[:, 1]  # BLAS would round by the number of rows


def _build(coords: Floats) -> tuple[Floats, Floats, Ints, Floats]:
    leaves = 1 << max(0, int(np.ceil(np.log2(len(coords) / _LEAF))))
    x, y, sample = coords[:, 0].copy(), coords[:, 1].copy(), np.arange(len(coords))
    boxes = np.empty((2 * leaves, 5))
    _split(x, y, sample, boxes)
    return x, y, sample, boxes


@kernel
def _split(x: Floats, y: Floats, sample: Ints, boxes: Floats) -> None:
    """Halve each node's samples along its longer side, in place, by Hoare's selection."""
    width = 1
    for node in range(1, len(boxes)):
        if node == 2 * width:
            width *= 2
        start, stop = (node - width) * len(x) // width, (node - width + 1) * len(x) // width
        west, south, east, north, lowest = np.inf, np.inf, -np.inf, -np.inf, len(x)
        for i in range(start, stop):
            west, east, south, north = min(west, x[i]), max(east, x[i]), min(south, y[i]), max(north, y[i])
            lowest = min(lowest, sample[i])
        boxes[node, 0], boxes[node, 1], boxes[node, 2], boxes[node, 3] = west, south, east, north
        boxes[node, 4] = lowest
        key = x if east - west > north - south else y
        middle, low, high = (2 * (node - width) + 1) * len(x) // (2 * width), start, stop - 1
        while low < high and 2 * node < len(boxes):
            pivot, i, j = key[low + (high - low) * 5 // 13], low, high
            while i <= j:
                while key[i] < pivot:
                    i += 1
                while key[j] > pivot:
                    j -= 1
                if i <= j:
                    x[i], x[j], y[i], y[j], sample[i], sample[j] = x[j], x[i], y[j], y[i], sample[j], sample[i]
                    i, j = i + 1, j - 1
            low, high = i if j < middle else low, j if middle < i else high


@kernel
def _query(
    tree: Tree, targets: Floats, k: int, limit: float, hide: Floats, before: Ints, back: Floats
) -> tuple[Ints, Floats]:
    """Each search starts from the previous target's neighbours, which on a grid are nearly the right ones already."""
    x, y, sample, boxes = tree
    leaves = len(boxes) // 2
    found, distances = np.empty((len(targets), k), np.int64), np.empty((len(targets), k))
    best, squared = np.empty(k + 1, np.int64), np.empty(k + 1)
    seen = np.zeros(len(x), np.int32)  # the last target, counted from 1, that had each sample in its list
    stack, gaps = np.empty(64, np.int64), np.empty(64)
    size, undo = 0, (back[0, 0], back[0, 1], back[1, 0], back[1, 1])
    for target in range(len(targets)):
        tx, ty = targets[target, 0], targets[target, 1]
        floor = hide[target] if len(hide) else -1.0
        end = before[target] if len(before) else len(x)
        kept = size
        if size and (tx - targets[target - 1, 0]) ** 2 + (ty - targets[target - 1, 1]) ** 2 > squared[size - 1]:
            kept = 0
        size = 0
        for position in range(kept):
            i = best[position]
            distance = (x[i] - tx) ** 2 + (y[i] - ty) ** 2
            if distance < limit and sample[i] < end and _in_sight(x[i] - tx, y[i] - ty, undo, floor):
                seen[i] = target + 1
                _insert(best, squared, size, i, distance)
                size += 1
        reach = squared[k - 1] if size == k else limit

        stack[0], gaps[0], depth = 1, 0.0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if gaps[depth] >= reach or boxes[node, 4] >= end:
                continue
            if node < leaves:
                left, right = _gap(boxes, 2 * node, tx, ty), _gap(boxes, 2 * node + 1, tx, ty)
                nearer = 2 * node + (right < left)
                stack[depth], gaps[depth] = nearer ^ 1, max(left, right)
                stack[depth + 1], gaps[depth + 1] = nearer, min(left, right)
                depth += 2
                continue
            for i in range((node - leaves) * len(x) // leaves, (node - leaves + 1) * len(x) // leaves):
                distance = (x[i] - tx) ** 2 + (y[i] - ty) ** 2
                wanted = (distance < reach) & (seen[i] <= target)
                if wanted and sample[i] < end and _in_sight(x[i] - tx, y[i] - ty, undo, floor):
                    _insert(best, squared, size, i, distance)
                    size = min(size + 1, k)
                    reach = squared[k - 1] if size == k else limit

        for position in range(k):
            found[target, position] = sample[best[position]] if position < size else -1
            distances[target, position] = squared[position] if position < size else np.inf
    return found, distances


@kernel
def _in_sight(dx: float, dy: float, undo: tuple[float, float, float, float], floor: float) -> bool:
    return floor < 0 or (undo[0] * dx + undo[1] * dy) ** 2 + (undo[2] * dx + undo[3] * dy) ** 2 > floor


@kernel
def _gap(boxes: Floats, node: int, x: float, y: float) -> float:
    """The squared distance from a point to a node's box."""
    east: float = max(max(boxes[node, 0] - x, x - boxes[node, 2]), 0.0)
    north: float = max(max(boxes[node, 1] - y, y - boxes[node, 3]), 0.0)
    return east * east + north * north


@kernel
def _insert(best: Ints, squared: Floats, size: int, i: int, distance: float) -> None:
    while size and squared[size - 1] > distance:
        best[size], squared[size] = best[size - 1], squared[size - 1]
        size -= 1
    best[size], squared[size] = i, distance
