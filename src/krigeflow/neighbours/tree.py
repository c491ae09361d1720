"""A k-d tree, and the kernel that searches it."""

from typing import NamedTuple

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.lanes import WIDTH, broadcast, fill, get, is_less, put

_LEAF = 16
_MARGIN = 2.5  # standard deviations of the number of samples in a disc: few first guesses at a radius fall short


class Tree(NamedTuple):
    """Node n has the children 2n and 2n + 1; the leaves hold equal runs of the reordered samples."""

    x: Floats
    y: Floats
    sample: Ints  # the original index of each reordered sample
    boxes: Floats  # each node's west, south, east, north, and its lowest sample index


def build(coords: Floats) -> Tree:
    leaves = 1 << max(0, int(np.ceil(np.log2(len(coords) / _LEAF))))
    x, y, sample = coords[:, 0].copy(), coords[:, 1].copy(), np.arange(len(coords))
    boxes = np.empty((2 * leaves, 5))
    _split(x, y, sample, boxes)
    return Tree(x, y, sample, boxes)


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
def query(
    tree: Tree, targets: Floats, k: int, limit: float, buffer: Floats, before: Ints, back: Floats
) -> tuple[Ints, Floats]:
    """Gather the samples within a radius that is guessed from the previous target's, and rank them.

    Neither step branches on a sample's distance, which the processor could not foresee. See `Index.nearest` for the
    arguments; `limit` and `buffer` are squared.
    """
    x, y, sample, boxes = tree
    leaves, room = len(boxes) // 2, 2 * k + _LEAF + 2 * WIDTH
    found, distances = np.empty((len(targets), k), np.int64), np.empty((len(targets), k))
    near, squared, ranks = np.empty(room, np.int64), np.empty(room), np.empty(room)
    stack, gaps = np.empty(64, np.int64), np.empty(64)
    undo, widening = (back[0, 0], back[0, 1], back[1, 0], back[1, 1]), 1 + _MARGIN / np.sqrt(k)
    for target in range(len(targets)):
        tx, ty = targets[target, 0], targets[target, 1]
        floor = buffer[target] if len(buffer) else -1.0
        end = before[target] if len(before) else len(x)
        guess, size = limit, 0
        if target:
            last = distances[target - 1, k - 1]
            step = np.sqrt((tx - targets[target - 1, 0]) ** 2 + (ty - targets[target - 1, 1]) ** 2)
            guess = min(limit, last * widening, (np.sqrt(last) + 1.001 * step) ** 2)

        for reach in (guess, limit):
            stack[0], gaps[0], depth, size = 1, 0.0, 1, 0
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
                first = np.uint64((node - leaves) * len(x)) // np.uint64(leaves)
                for i in range(first, np.uint64((node - leaves + 1) * len(x)) // np.uint64(leaves)):
                    distance = (x[i] - tx) ** 2 + (y[i] - ty) ** 2
                    near[np.uint64(size)], squared[np.uint64(size)] = sample[i], distance
                    size += (distance < reach) & (sample[i] < end) & _in_sight(x[i] - tx, y[i] - ty, undo, floor)
                if size >= 2 * k:
                    _rank(near, squared, size, ranks, found, distances, target)
                    for position in range(k):
                        near[position], squared[position] = found[target, position], distances[target, position]
                    size, reach = k, squared[k - 1]
            if size >= k or guess == limit:
                break
        _rank(near, squared, size, ranks, found, distances, target)
    return found, distances


@kernel
def _rank(near: Ints, squared: Floats, size: int, ranks: Floats, found: Ints, distances: Floats, target: int) -> None:
    """Fill a target's row with the nearest of `size` samples. A sample's place is the count of the nearer ones."""
    k, squared[size] = found.shape[1], np.inf
    for block in range(-(-size // WIDTH)):
        own, even, odd = get(squared, block), fill(0.0), fill(0.0)
        for other in range(0, size, 2):
            even += is_less(broadcast(squared, 0, other), own)
            odd += is_less(broadcast(squared, 0, other + 1), own)
        put(ranks, block, even + odd)
    for place in range(k):
        found[target, place], distances[target, place] = -1, np.inf
    for i in range(size):
        place = int(ranks[i])
        while place < k and found[target, place] >= 0:  # a tie
            place += 1
        if place < k:
            found[target, place], distances[target, place] = near[i], squared[i]


@kernel
def _in_sight(dx: float, dy: float, undo: tuple[float, float, float, float], floor: float) -> bool:
    return floor < 0 or (undo[0] * dx + undo[1] * dy) ** 2 + (undo[2] * dx + undo[3] * dy) ** 2 > floor


@kernel
def _gap(boxes: Floats, node: int, x: float, y: float) -> float:
    """The squared distance from a point to a node's box."""
    east: float = max(max(boxes[node, 0] - x, x - boxes[node, 2]), 0.0)
    north: float = max(max(boxes[node, 1] - y, y - boxes[node, 3]), 0.0)
    return east * east + north * north
