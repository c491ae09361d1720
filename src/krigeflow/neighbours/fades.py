"""Joining several searches into one list of neighbours, which fade out toward the edge of each search."""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel

ABSENT = 1e30  # a fade so large that the neighbour has no weight
UNUSED = np.empty((0, 0))

_FADE_STRENGTH = 0.1  # the noise added half-way through the fade: small, so that a sample counts until near the edge
_FADE_FROM = 0.7  # of the way from the nearest sample to the first one that is left out


@kernel
def join_search(
    found: Ints, squared: Floats, kept: Ints, radius: float, neighbours: Ints, fades: Floats, sizes: Ints
) -> None:
    """Add one search to each target's list. The last sample found marks the edge, where the fade is infinite.

    Noise that grows without bound toward the edge makes the map continuous, as in Rivoirard and Romary's
    "Continuity for kriging with moving neighborhood".
    """
    for target in range(len(found)):
        nearest, edge = np.sqrt(squared[target, 0]), min(np.sqrt(squared[target, -1]), radius)
        earlier = sizes[target]
        for rank in range(found.shape[1] - 1):
            if found[target, rank] < 0:
                break
            sample = kept[found[target, rank]]
            if sample < 0:
                continue
            way = (np.sqrt(squared[target, rank]) - nearest) / (edge - nearest)
            fade = 0.0 if not way > _FADE_FROM else min(_FADE_STRENGTH * ((way - _FADE_FROM) / (1 - way)) ** 2, ABSENT)
            slot = sizes[target]
            for other in range(earlier):
                slot = other if neighbours[target, other] == sample else slot
            if slot == sizes[target]:
                neighbours[target, slot], fades[target, slot] = sample, fade
                sizes[target] += 1
            fades[target, slot] = min(fades[target, slot], fade)
