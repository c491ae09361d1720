"""Ward-like clustering with a weight on position (Chavent and others' ClustGeo)."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from krigeflow.arrays import Floats, Ints, subsample
from krigeflow.compiled.jit import kernel
from krigeflow.geometry import diameter
from krigeflow.model.clustering.settings import ClusteringSettings

EXACT_UP_TO = 5000  # samples; more are first gathered into this many groups


def ward_like(features: Floats, coords: Floats, count: int, settings: ClusteringSettings, seed: int) -> Ints:
    """Ward's criterion on (1 − α) D₀² + α D₁², with value and position distances each over their maximum.

    Both are Euclidean, so that is plain Ward on columns scaled by the roots of the two weights.
    """
    position, value = features[:, :2], features[:, 2:]
    points = np.hstack(
        [
            position * np.sqrt(settings.alpha) / diameter(position),
            value * np.sqrt(1 - settings.alpha) / (np.ptp(value) or 1.0),
        ]
    )
    group = np.arange(len(points))
    if len(points) > EXACT_UP_TO:
        nearest = KDTree(points[subsample(len(points), EXACT_UP_TO, seed)]).query(points)[1]
        group = np.unique(nearest, return_inverse=True)[1]
    sizes = np.bincount(group).astype(float)
    centres = np.column_stack([np.bincount(group, column) / sizes for column in points.T])
    pairs, costs = _merges(centres, sizes)
    made = pairs[np.argsort(costs, kind="stable")[: max(len(sizes) - count, 0)]]
    links = coo_array((np.ones(len(made)), made.T), shape=(len(sizes),) * 2)
    return np.asarray(connected_components(links, directed=False)[1][group], dtype=np.int64)


@kernel
def _merges(centres: Floats, sizes: Floats) -> tuple[Ints, Floats]:
    """Every merge and its rise in inertia, by following chains of nearest neighbours. Consumes its arguments."""
    n = len(sizes)
    pairs, costs = np.empty((n - 1, 2), np.int64), np.empty(n - 1)
    chain, length, made = np.zeros(n + 1, np.int64), 1, 0
    while made < n - 1:
        tip, nearest, lowest = chain[length - 1], 0, np.inf
        for other in range(n):
            if sizes[other] and other != tip:
                cost = 0.0
                for axis in range(3):
                    cost += (centres[tip, axis] - centres[other, axis]) ** 2
                cost *= sizes[tip] * sizes[other] / (sizes[tip] + sizes[other])
                if cost < lowest or (cost == lowest and length > 1 and other == chain[length - 2]):
                    nearest, lowest = other, cost
        if length == 1 or nearest != chain[length - 2]:
            chain[length], length = nearest, length + 1
            continue
        pairs[made, 0], pairs[made, 1], costs[made], made = nearest, tip, lowest, made + 1
        for axis in range(3):
            centres[nearest, axis] += (centres[tip, axis] - centres[nearest, axis]) / (1 + sizes[nearest] / sizes[tip])
        sizes[nearest], sizes[tip] = sizes[nearest] + sizes[tip], 0.0
        length = max(length - 2, 1)
    return pairs, costs
