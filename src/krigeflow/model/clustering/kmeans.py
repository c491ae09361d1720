"""K-means, then a vote of the nearest samples that removes the clusters' overlap (Yasojima and others)."""

import numpy as np
from scipy.cluster.vq import kmeans, vq

from krigeflow.arrays import Floats, Ints, subsample
from krigeflow.model.clustering.assignment import vote
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.neighbours.search import Index

_CENTRES_FROM = 5000  # samples
_RESTARTS = 10


def kmeans_knn(features: Floats, coords: Floats, count: int, settings: ClusteringSettings, seed: int) -> Ints:
    some = features[subsample(len(features), _CENTRES_FROM, seed)]
    centres, _ = kmeans(some, count, iter=_RESTARTS, rng=np.random.default_rng(seed))
    labels, _ = vq(features, centres)
    return vote(Index(coords), labels.astype(np.int64), coords, settings.vote)
