"""Samples predicted from fixed lists of other samples: the costly part of a fitness call, with the search done once."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.packed import TINY, Packed
from krigeflow.kriging.many_variograms import FixedSystems
from krigeflow.kriging.moving import POINT, krige_moving
from krigeflow.neighbours.conditioning import Lists
from krigeflow.neighbours.fades import UNUSED
from krigeflow.readings.samples import Samples

_FEW = 2  # covariances: they would leave most lanes empty, so the targets take the lanes
_CACHED = 10_000  # samples that fit the processor's cache


class Predictions:
    def __init__(self, samples: Samples, lists: Lists) -> None:
        self.predicted, self.weights = samples.take(lists.predicted), lists.weights
        self._samples, self._neighbours = samples, lists.neighbours
        if len(samples) >= _CACHED:  # copied in the order of the lists, to be read in sequence
            used = lists.neighbours >= 0
            self._samples = samples.take(lists.neighbours[used])
            self._neighbours = np.where(used, used.cumsum().reshape(used.shape) - 1, -1)

    @cached_property
    def _systems(self) -> FixedSystems:
        return FixedSystems(self._samples, self.predicted, self._neighbours)

    def errors(self, covariances: Sequence[Packed]) -> tuple[Floats, Floats]:
        """Each predicted sample's error and its variance, with a row for each covariance."""
        predicted = self.predicted
        if len(covariances) > _FEW:
            mean, variance = self._systems.krige(covariances)
        else:
            lists = self._samples.arrays, predicted.coords, predicted.along, self._neighbours, UNUSED
            mean, variance = np.stack([krige_moving(*lists, each, POINT, UNUSED) for each in covariances], axis=1)
        # A value that is the mean of repeats has less of the noise in it.
        averaged_out = np.outer([each.parameters[0, 0] for each in covariances], 1 - 1 / predicted.counts)
        return predicted.values - mean, np.maximum(variance - averaged_out + predicted.noise, TINY)
