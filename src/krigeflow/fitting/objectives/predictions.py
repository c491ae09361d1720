"""Samples predicted from fixed lists of other samples: the costly part of a fitness call, with the search done once."""

from collections.abc import Sequence

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.coordinate import Coordinate
from krigeflow.covariance.packed import TINY, Packed, pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.sample_arrays import SampleArrays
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
        self._samples, self._lists = samples, lists
        self._coordinates: list[Coordinate] | None = None
        self._systems: FixedSystems | None = None

    def _place(self, covariance: Covariance) -> None:
        arrays, self._neighbours = SampleArrays.of(self._samples, covariance), self._lists.neighbours
        self._known, self._targets = arrays, arrays.take(self._lists.predicted)
        if len(arrays.values) >= _CACHED:  # copied in the order of the lists, to be read in sequence
            used = self._neighbours >= 0
            self._known = arrays.take(self._neighbours[used])
            self._neighbours = np.where(used, used.cumsum().reshape(used.shape) - 1, -1)
        self._coordinates, self._systems = covariance.coordinates, None

    def errors(self, covariances: Sequence[Covariance]) -> tuple[Floats, Floats]:
        """Each predicted sample's error and its variance, with a row for each covariance. They share coordinates."""
        return self.packed_errors(covariances[0], [pack(each) for each in covariances])

    def packed_errors(self, like: Covariance, packed: Sequence[Packed]) -> tuple[Floats, Floats]:
        if (coordinates := like.coordinates) != self._coordinates:
            self._place(like)
        targets = self._targets
        if len(packed) > _FEW:
            self._systems = self._systems or FixedSystems(self._known, targets, self._neighbours, len(coordinates))
            mean, variance = self._systems.krige(packed)
        else:
            lists = self._known, targets.coords, targets.along, self._neighbours, UNUSED
            mean, variance = np.stack([krige_moving(*lists, each, POINT, UNUSED) for each in packed], axis=1)
        # A value that is the mean of repeats has less of the noise in it.
        averaged_out = np.outer([each.parameters[0, 0] for each in packed], 1 - 1 / targets.counts)
        return targets.values - mean, np.maximum(variance - averaged_out + targets.noise, TINY)
