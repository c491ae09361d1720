"""The Mann-Kendall test for a monotonic trend."""

import math
from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.readings.samples import Samples

LEVEL = 0.05


@dataclass(frozen=True)
class MannKendall:
    """The test assumes independent values, so on spatial data p is too small. Read tau beside it."""

    tau: float
    p: float


@dataclass(frozen=True)
class TrendCheck:
    along_x: MannKendall
    along_y: MannKendall

    @property
    def remains(self) -> bool:
        return min(self.along_x.p, self.along_y.p) < LEVEL


def check_trend(samples: Samples) -> TrendCheck:
    samples = samples.by_site()
    return TrendCheck(*(mann_kendall(position, samples.values) for position in samples.coords.T))


def mann_kendall(position: Floats, values: Floats) -> MannKendall:
    score, p = score_and_p(position, values)
    return MannKendall(score / max(len(values) * (len(values) - 1) / 2, 1), p)


def score_and_p(position: Floats, values: Floats) -> tuple[int, float]:
    """Two-sided, with a continuity correction, and Kendall's correction for ties in both position and value."""
    n = len(values)
    _, place, t = np.unique(position, return_inverse=True, return_counts=True)
    _, rank, u = np.unique(values, return_inverse=True, return_counts=True)
    if n < 3 or len(t) == 1 or len(u) == 1:
        return 0, 1.0
    score = _score(rank[np.argsort(place, kind="stable")], t, len(u))
    groups = [ties.astype(float) for ties in (t, u)]
    variance = (
        (n * (n - 1) * (2 * n + 5) - sum((g * (g - 1) * (2 * g + 5)).sum() for g in groups)) / 18
        + math.prod((g * (g - 1) * (g - 2)).sum() for g in groups) / (9 * n * (n - 1) * (n - 2))
        + math.prod((g * (g - 1)).sum() for g in groups) / (2 * n * (n - 1))
    )
    z = max(abs(score) - 1, 0) / math.sqrt(variance)
    return score, math.erfc(z / math.sqrt(2))


@kernel
def _score(ranks: Ints, runs: Ints, levels: int) -> int:
    """Rising pairs less falling ones, in n log n by a Fenwick tree. Pairs within a run share a position."""
    tree, score, done = np.zeros(levels + 1, np.int64), 0, 0
    for run in runs:
        for rank in ranks[done : done + run]:
            score += _count_below(tree, rank) - (done - _count_below(tree, rank + 1))
        for rank in ranks[done : done + run]:
            node = rank + 1
            while node <= levels:
                tree[node] += 1
                node += node & -node
        done += run
    return score


@kernel
def _count_below(tree: Ints, rank: int) -> int:
    count = 0
    while rank:
        count += tree[rank]
        rank -= rank & -rank
    return count
