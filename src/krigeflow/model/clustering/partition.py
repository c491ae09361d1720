"""Dividing the samples with any clusterer, into clusters that are all large enough to fit."""

from collections.abc import Callable

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.model.clustering.kmeans import kmeans_knn
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.model.clustering.ward import ward_like

# Each takes the scaled x, y and residual, the map coordinates, the number of clusters, the settings and the seed.
CLUSTERERS: dict[str, Callable[[Floats, Floats, int, ClusteringSettings, int], Ints]] = {
    "kmeans": kmeans_knn,
    "ward": ward_like,
}


def partition(
    features: Floats, coords: Floats, clusterer: str, count: int, settings: ClusteringSettings, seed: int
) -> Ints:
    """Labels from 0, numbered from west to east: `count` of them, or as many as the samples allow."""
    for attempt in range(min(count, len(coords) // settings.min_size), 1, -1):
        labels = CLUSTERERS[clusterer](features, coords, attempt, settings, seed)
        sizes = np.bincount(labels, minlength=attempt)
        if sizes.min() >= settings.min_size:
            eastings = np.round(np.bincount(labels, features[:, 0]) / sizes, 9)
            return np.argsort(np.argsort(eastings, kind="stable"))[labels]
    return np.zeros(len(coords), np.int64)
