"""Squares of the plane whose targets share their samples, and so one kriging system.

A square is quartered until it is small against the distance to its centre's neighbours. Each reaches a little over its
sides, where its weight falls to zero, so a blend of their predictions has no steps. The squares follow from the samples
alone, and only those that hold a target are worked out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel

CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]])  # of a side, from the centre

_OVERLAP = 0.25  # of its side: how far a patch reaches into the next one
_LARGEST = 0.9  # of the neighbourhood's radius, which then takes in the whole patch with its overlap
_SMALLEST, _FARTHEST = 2.0**-30, 2.0**60  # of the usual side: far beyond what a survey needs, and safe to square


class Patches(NamedTuple):
    centres: Floats
    sides: Floats
    starts: Ints  # where each patch's `members` start, and where the last one's end
    members: Ints  # the targets, patch after patch
    weights: Floats  # of each member; those of one target add up to 1

    def blend(self, values: Floats) -> Floats:
        """Each target's weighted mean of its members' values; exact where these are all equal."""
        return _blend(self.members, self.weights, values)


def cover(targets: Floats, span: float, radius_at: Callable[[Floats], Floats]) -> Patches:
    """The patches that hold the targets. The unit of length is the usual side, and the origin is amid the samples.

    Args:
        span: the longer side of the samples' bounding box.
        radius_at: gives the distance from each of some points to the edge of its neighbourhood.
    """
    targets = targets.clip(-_FARTHEST, _FARTHEST)
    box = np.array(
        [*(axis.min(initial=np.inf) for axis in targets.T), *(axis.max(initial=-np.inf) for axis in targets.T)]
    )
    # A first square that is larger still would be quartered into the same patches around these targets.
    side = 2 * 2.0 ** np.ceil(np.log2(max(span, 2 * np.abs(targets).max(initial=1))))
    centres, starts, members = np.zeros((1, 2)), np.array([0, len(targets)]), np.arange(len(targets))
    split, levels = np.array([True]), []
    while split.any():
        centres, starts, members = _quarter(targets, box, centres, side, starts, members, np.flatnonzero(split))
        side, sizes = side / 2, np.diff(starts)
        split = side > np.maximum(_LARGEST * radius_at(centres), _SMALLEST)
        kept = ~split
        levels.append((centres[kept], np.full(kept.sum(), side), sizes[kept], members[np.repeat(kept, sizes)]))
    centres, sides, sizes, members = (np.concatenate(parts) for parts in zip(*levels, strict=True))
    starts = np.append(0, np.cumsum(sizes))
    return Patches(centres, sides, starts, members, _weights(targets, centres, sides, starts, members))


@kernel
def _quarter(
    targets: Floats, box: Floats, centres: Floats, side: float, starts: Ints, members: Ints, which: Ints
) -> tuple[Floats, Ints, Ints]:
    """The centres, starts and members of those quarters of some patches that hold a target. `box` bounds them all."""
    quarters, first = np.empty((4 * len(which), 2)), np.zeros(4 * len(which) + 1, np.int64)
    held, reach = np.empty(4 * len(members) + 1, np.int64), side / 2 * (0.5 + _OVERLAP)
    count, size = 0, 0
    for patch in which:
        for corner in range(4):
            x, y = centres[patch, 0] + side / 2 * CORNERS[corner, 0], centres[patch, 1] + side / 2 * CORNERS[corner, 1]
            if max(box[0] - x, box[1] - y, x - box[2], y - box[3]) >= reach:
                continue
            for member in members[starts[patch] : starts[patch + 1]]:
                target, held[np.uint64(size)] = np.uint64(member), member
                size += (abs(targets[target, 0] - x) < reach) & (abs(targets[target, 1] - y) < reach)
            if size > first[count]:
                quarters[count, 0], quarters[count, 1], first[count + 1] = x, y, size
                count += 1
    return quarters[:count], first[: count + 1], held[:size]


@kernel
def _weights(targets: Floats, centres: Floats, sides: Floats, starts: Ints, members: Ints) -> Floats:
    weights, totals = np.ones(len(members)), np.zeros(len(targets))
    for patch in range(len(centres)):
        for member in range(starts[patch], starts[patch + 1]):
            for axis in range(2):
                away = abs(targets[members[member], axis] - centres[patch, axis]) / sides[patch]
                inside = min((0.5 + _OVERLAP - away) / (2 * _OVERLAP), 1.0)
                weights[member] *= inside * inside * (3 - 2 * inside)  # level at both ends, so the map has no crease
            totals[members[member]] += weights[member]
    for member in range(len(members)):
        weights[member] /= totals[members[member]]
    return weights


@kernel
def _blend(members: Ints, weights: Floats, values: Floats) -> Floats:
    count = members.max() + 1 if len(members) else 0
    one, offsets = np.empty(count), np.zeros(count)
    for member in range(len(members)):
        one[members[member]] = values[member]
    for member in range(len(members)):
        offsets[members[member]] += weights[member] * (values[member] - one[members[member]])
    return one + offsets
