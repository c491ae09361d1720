"""A variogram whose parameters change smoothly from anchor to anchor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.anisotropy import axes, from_vectors, to_vector
from krigeflow.covariance.packed import PER_STRUCTURE, Packed, pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.variogram import Variogram
from krigeflow.neighbours.search import Index
from krigeflow.neighbours.smoothing import moving_average

_ANCHORS_AROUND = 9
LAYERS = ("nugget", "sill", "major_range", "minor_range", "azimuth")


def to_parameters(variogram: Variogram) -> Floats:
    """The nugget, the first partial sill and the first ellipse's vector: numbers that can be averaged."""
    return np.array([variogram.nugget, variogram.psill, *to_vector(variogram.range, variogram.ratio, variogram.angle)])


@dataclass(frozen=True, eq=False)
class LocalField:
    whole: Covariance  # gives the model type and kappa, any further structures, and the own part's share of the nugget
    anchors: Floats
    parameters: Floats  # a row from `to_parameters` for each anchor

    @cached_property
    def _index(self) -> Index:
        return Index(self.anchors)

    def at(self, targets: Floats) -> Floats:
        return moving_average(self._index, self.parameters, targets, _ANCHORS_AROUND)

    def packed(self, parameters: Floats) -> Packed:
        common = pack(self.whole)
        rows = np.repeat(common.parameters, len(parameters), axis=0)
        rows[:, :2], rows[:, 2:6] = parameters[:, :2], axes(*from_vectors(parameters[:, 2:])).reshape(4, -1).T
        if own := self.whole.nugget - self.whole.noise:  # its part is the last
            rows[:, [0, -PER_STRUCTURE]] = parameters[:, :1] * [self.whole.noise, own] / self.whole.nugget
        return common._replace(parameters=rows)

    def packed_at(self, targets: Floats) -> Packed:
        return self.packed(self.at(targets))

    def layers(self, parameters: Floats) -> dict[str, Floats]:
        major, ratio, azimuth = from_vectors(parameters[:, 2:])
        sill = parameters[:, :2].sum(axis=1) + sum(sill for sill, _ in self.whole.structures[1:])
        return dict(zip(LAYERS, (parameters[:, 0], sill, major, major * ratio, azimuth), strict=True))
