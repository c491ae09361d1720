"""The kriging of the residuals: with one variogram, one for each cluster, or one for each target."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from krigeflow.arrays import Floats, Ints, subsample
from krigeflow.covariance.anisotropy import stretch, to_vector
from krigeflow.covariance.packed import TINY
from krigeflow.covariance.variogram import Variogram
from krigeflow.kriging.kriger import Kriger
from krigeflow.model.clustering.assignment import Assigner
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.model.local.field import LocalField
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.neighbours.search import Index
from krigeflow.neighbours.smoothing import weighted_means
from krigeflow.readings.samples import Samples

_ALL_UP_TO = 1000  # samples; kriging from more at once is slow and gains nothing
_ROUGHNESS_FROM = 150_000  # samples
_OVERSHOOT = 0.25  # of the span of the residuals
_SMOOTHEST = 0.03  # of the usual roughness: a patch of equal values does not prove that there is no error
_ROUGHEST = 30.0  # standard deviations: one wild sample must not decide the mean that all are compared with
_ROUGHNESS_NEIGHBOURS = 12  # enough to tell rough from smooth, at a fraction of the map's cost
WINDOWS = (8, 40)  # samples around a target


@dataclass(frozen=True, eq=False)
class Surface:
    residuals: Samples
    labels: Ints
    variograms: tuple[Variogram, ...]  # one for each cluster
    field: LocalField | None
    clustering: ClusteringSettings
    kriging: NeighbourhoodSettings

    @cached_property
    def _assigner(self) -> Assigner:
        shapes = np.array([to_vector(v.range, v.ratio, v.angle) for v in self.variograms])
        metric = stretch(shapes[self.labels].mean(axis=0)) if self.clustering.anisotropic else None
        return Assigner(self.residuals.coords, self.labels, self.clustering, metric)

    @cached_property
    def _krigers(self) -> list[Kriger]:
        parts = [
            self.residuals if self.clustering.blend else self.residuals.take(self.labels == k)
            for k in range(len(self.variograms))
        ]
        return [
            Kriger(
                part,
                variogram,
                self.kriging if len(part) <= _ALL_UP_TO or variogram.is_flat else self.kriging.limited(),
            )
            for part, variogram in zip(parts, self.variograms, strict=True)
        ]

    def assign(self, targets: Floats, hide: Floats | None = None) -> Floats:
        """Each target's share in each cluster; no column if there is only one."""
        return self._assigner.memberships(targets, hide) if len(self.variograms) > 1 else np.empty((len(targets), 0))

    def krige(self, targets: Floats, shares: Floats, hide: Floats | None = None) -> tuple[Floats, Floats]:
        """The mean and variance. Away from the data a very smooth model can swing to any height, so it is held."""
        mean, variance = self._blend(targets, shares, hide)
        return mean.clip(*self._limits), variance

    @property
    def _known_values(self) -> Floats:
        return self.residuals.values

    @cached_property
    def _limits(self) -> tuple[float, float]:
        low, high = self._known_values.min(), self._known_values.max()
        return low - _OVERSHOOT * (high - low), high + _OVERSHOOT * (high - low)

    def _blend(self, targets: Floats, shares: Floats, hide: Floats | None) -> tuple[Floats, Floats]:
        if self.field is not None:
            return self._krigers[0].predict(targets, hide, self.field.packed_at)
        if len(self.variograms) == 1:
            return self._krigers[0].predict(targets, hide)
        mean, variance = np.zeros(len(targets)), np.zeros(len(targets))
        for kriger, share in zip(self._krigers, shares.T, strict=True):
            inside = np.flatnonzero(share > 0)
            own_mean, own_variance = kriger.predict(targets[inside], None if hide is None else hide[inside])
            mean[inside] += share[inside] * own_mean
            variance[inside] += share[inside] * own_variance
        return mean, variance


@dataclass(frozen=True, eq=False)
class Roughness:
    """How far each sample lies from what its neighbours predict, against the survey's mean for that."""

    coords: Floats
    errors: Floats

    @cached_property
    def _index(self) -> Index:
        return Index(self.coords)

    def search(self, targets: Floats, hide: Floats | None) -> tuple[Ints, Floats]:
        return self._index.nearest(targets, max(WINDOWS) + 1, hide=hide)

    def around(self, targets: Floats, search: tuple[Ints, Floats]) -> Floats:
        """The log of the mean miss in each of the `WINDOWS`: 0 where the surface is as rough as usual."""
        means = np.hstack([weighted_means(*search, self.errors[:, None], window) for window in WINDOWS])
        return np.log(np.where(np.isnan(means), 1.0, means) * (1 - _SMOOTHEST) + _SMOOTHEST)


def roughness_of_each(members: Sequence[Roughness | None], targets: Floats, hide: Floats | None = None) -> list[Floats]:
    """Around the targets; no column where it was not measured. Members with the same samples share one search."""
    found, searched = [], np.empty(0)
    for roughness in members:
        if roughness is not None and not np.array_equal(roughness.coords, searched):
            searched, search = roughness.coords, roughness.search(targets, hide)
        found.append(np.empty((len(targets), 0)) if roughness is None else roughness.around(targets, search))
    return found


def measure_roughness(surface: Surface) -> Roughness:
    some = surface.residuals.take(subsample(len(surface.residuals), _ROUGHNESS_FROM))
    quick, itself = (
        replace(surface, kriging=NeighbourhoodSettings(neighbours=_ROUGHNESS_NEIGHBOURS)),
        np.zeros(len(some)),
    )
    mean, variance = quick.krige(some.coords, quick.assign(some.coords), itself)
    errors = np.nan_to_num(np.abs(some.values - mean) / np.sqrt(variance + TINY)).clip(max=_ROUGHEST)
    return Roughness(some.coords, errors / errors.mean() if errors.any() else errors + 1)
