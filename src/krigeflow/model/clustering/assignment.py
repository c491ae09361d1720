"""Which cluster a target belongs to, judged by position alone."""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.neighbours.search import Index
from krigeflow.neighbours.smoothing import WideAverage

_BLEND_OVER = 24  # samples


def vote(index: Index, labels: Ints, targets: Floats, voters: int, buffer: Floats | None = None) -> Ints:
    """The commonest label among the nearest samples; the nearest of them breaks a tie."""
    near, _ = index.nearest(targets, voters, buffer=buffer)
    ballots = labels[near]
    support = sum((ballots == ballots[:, [voter]]) & (near[:, [voter]] >= 0) for voter in range(voters))
    return np.asarray(ballots[np.arange(len(targets)), np.argmax(support, axis=1)])


class Assigner:
    def __init__(self, coords: Floats, labels: Ints, settings: ClusteringSettings, metric: Floats | None) -> None:
        self._labels, self._settings, self._index = labels, settings, Index(coords, metric)
        self._one_hot = np.eye(labels.max() + 1)
        self._blend = WideAverage(self._index, coords, self._one_hot[labels], _BLEND_OVER)

    def memberships(self, targets: Floats, buffer: Floats | None = None) -> Floats:
        """Each target's share in each cluster: one share of 1, or a blend that changes smoothly with position."""
        if self._settings.blend:
            return self._blend.of(self._blend.search(targets, buffer))
        return self._one_hot[vote(self._index, self._labels, targets, self._settings.vote, buffer)]
