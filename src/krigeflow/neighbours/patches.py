"""Squares of the plane whose targets share their samples, and so one kriging system.

A square is quartered until its centre's neighbourhood takes in all of it. Each reaches over its sides, where its weight
falls to zero, so a blend of their predictions has no steps. The squares follow from the samples alone, and only those
that hold a target are worked out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel

CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]])  # of a side, from the centre

# How far a patch reaches from its centre, in sides. Among samples, adjacent patches agree and a short blend serves.
# In a gap they differ, and only a blend from centre to centre leaves no rectangles under hill-shading.
_REACHES = (0.75, 1.0)
_GAPS = (0.3, 0.5)  # from the centre to the nearest sample, in radii of its neighbourhood, for those two reaches
_REACH_OF_QUARTERS = 0.25 + _REACHES[1] / 2
_SMALLEST, _FARTHEST = 2.0**-30, 2.0**60  # of the usual side: far beyond what a survey needs, and safe to square


class Patches(NamedTuple):
    centres: Floats
    sides: Floats
    starts: Ints  # where each patch's `members` start, and where the last one's end
    members: Ints  # the targets, patch after patch
    weights: Floats  # of each member; those of one target add up to 1

    def blend(self, values: Floats) -> Floats:
        """Each target's weighted mean of its members' values; exact where these are all equal."""
        return _blend(self.members, self.weights, values, int(self.members.max(initial=-1)) + 1)


def cover(targets: Floats, span: float, distances_at: Callable[[Floats], Floats]) -> Patches:
    """The patches that hold the targets. The unit of length is the usual side, and the origin is amid the samples.

    Args:
        span: the side of a square around the origin that holds the samples.
        distances_at: gives a row for each of some points, with the distances to its neighbours, the nearest first.
    """
    targets = targets.clip(-_FARTHEST, _FARTHEST)
    low, high = np.array([(axis.min(initial=np.inf), axis.max(initial=-np.inf)) for axis in targets.T]).T
    # A first square that is larger still would be quartered into the same patches around these targets.
    side = 2 * 2.0 ** np.ceil(np.log2(max(span, 2 * np.abs(targets).max(initial=1))))
    centres, starts, members = np.zeros((1, 2)), np.array([0, len(targets)]), np.arange(len(targets))
    parents, levels = np.zeros(1, np.int64), []
    while len(parents):
        side /= 2
        centres, parents = (centres[parents, None] + side * CORNERS).reshape(-1, 2), parents.repeat(len(CORNERS))
        near = np.maximum(low - centres, centres - high).max(axis=1) <= side * _REACHES[1]
        centres, parents = centres[near], parents[near]
        nearest, radius = distances_at(centres)[:, [0, -1]].T
        reaches = side * np.interp(nearest / radius.clip(_SMALLEST), _GAPS, _REACHES)
        split = (np.sqrt(2) * reaches > radius) & (side > _SMALLEST)
        reaches[split] = side * _REACH_OF_QUARTERS
        starts, members = _within_reach(targets, centres, reaches, parents, starts, members)
        sizes = np.diff(starts)
        kept, parents = ~split & (sizes > 0), np.flatnonzero(split & (sizes > 0))
        sides = np.full(kept.sum(), side)
        levels.append((centres[kept], sides, reaches[kept], sizes[kept], members[kept.repeat(sizes)]))
    centres, sides, reaches, sizes, members = (np.concatenate(parts) for parts in zip(*levels, strict=True))
    starts = np.append(0, np.cumsum(sizes))
    return Patches(centres, sides, starts, members, _weights(targets, centres, sides, reaches, starts, members))


@kernel
def _within_reach(
    targets: Floats, centres: Floats, reaches: Floats, parents: Ints, starts: Ints, members: Ints
) -> tuple[Ints, Ints]:
    """The starts and members of some quarters, from those of their parents."""
    first, held, size = np.zeros(len(centres) + 1, np.int64), np.empty(4 * len(members) + 1, np.int64), 0
    for quarter, parent in enumerate(parents):
        x, y, reach = centres[quarter, 0], centres[quarter, 1], reaches[quarter]
        for member in members[starts[parent] : starts[parent + 1]]:
            target, held[np.uint64(size)] = np.uint64(member), member
            size += (abs(targets[target, 0] - x) < reach) & (abs(targets[target, 1] - y) < reach)
        first[quarter + 1] = size
    return first, held[:size]


@kernel
def _weights(targets: Floats, centres: Floats, sides: Floats, reaches: Floats, starts: Ints, members: Ints) -> Floats:
    weights, totals = np.ones(len(members)), np.zeros(len(targets))
    for patch, reach in enumerate(reaches):
        slope = 1 / (2 * reach - sides[patch])  # the weight is a half on the patch's own border
        for member in range(starts[patch], starts[patch + 1]):
            for axis in range(2):
                inside = min(slope * (reach - abs(targets[members[member], axis] - centres[patch, axis])), 1.0)
                weights[member] *= inside * inside * (3 - 2 * inside)  # level at both ends, so the map has no crease
            totals[members[member]] += weights[member]
    for member in range(len(members)):
        weights[member] /= totals[members[member]]
    return weights


@kernel
def _blend(members: Ints, weights: Floats, values: Floats, count: int) -> Floats:
    one, offsets = np.empty(count), np.zeros(count)
    for member in range(len(members)):
        one[members[member]] = values[member]
    for member in range(len(members)):
        offsets[members[member]] += weights[member] * (values[member] - one[members[member]])
    for target in range(count):
        one[target] += offsets[target]
    return one
