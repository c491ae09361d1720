"""The kriging of the residuals: with one covariance, one for each cluster, or one for each target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.covariance.anisotropy import stretch, to_vector
from krigeflow.covariance.parts import Covariance
from krigeflow.kriging.kriger import Kriger
from krigeflow.model.clustering.assignment import Assigner
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.model.local.field import LocalField
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.neighbours.visits import NEWEST, Slice, Visits
from krigeflow.readings.places import Places
from krigeflow.readings.samples import Samples

_ALL_UP_TO = 1000  # samples; kriging from more at once is slow and gains nothing
_OVERSHOOT = 0.25  # of the span of the residuals


@dataclass(frozen=True, eq=False)
class Surface:
    residuals: Samples
    labels: Ints
    covariances: tuple[Covariance, ...]  # one for each cluster
    field: LocalField | None
    clustering: ClusteringSettings
    kriging: NeighbourhoodSettings
    when: Slice = NEWEST

    @cached_property
    def visits(self) -> Visits:
        return Visits(self.residuals, self.when)

    @property
    def commonest(self) -> Covariance:
        return self.covariances[np.bincount(self.labels).argmax()]

    @cached_property
    def _assigner(self) -> Assigner:
        shapes = np.array([to_vector(v.range, v.ratio, v.angle) for v in (c.variogram for c in self.covariances)])
        metric = stretch(shapes[self.labels].mean(axis=0)) if self.clustering.anisotropic else None
        return Assigner(self.residuals.coords, self.labels, self.clustering, metric)

    @cached_property
    def _krigers(self) -> list[Kriger]:
        krigers, share_samples = [], self.clustering.blend or len(self.covariances) == 1
        for k, covariance in enumerate(self.covariances):
            known = self.visits if share_samples else Visits(self.residuals.take(self.labels == k), self.when)
            takes_all = len(known.samples) <= _ALL_UP_TO or covariance.is_flat
            krigers.append(Kriger(known, covariance, self.kriging if takes_all else self.kriging.limited()))
        return krigers

    def assign(self, targets: Floats, buffer: Floats | None = None) -> Floats:
        """Each target's share in each cluster; no column if there is only one."""
        return self._assigner.memberships(targets, buffer) if len(self.covariances) > 1 else np.empty((len(targets), 0))

    def krige(self, targets: Places, shares: Floats, buffer: Floats | None = None) -> tuple[Floats, Floats]:
        """The mean and the variance. Away from the data a very smooth model can swing to any height, so it is held."""
        mean, variance = self._blend(replace(targets, coords=self.visits.snapped(targets.coords)), shares, buffer)
        return mean.clip(*self._limits), variance

    @cached_property
    def _limits(self) -> tuple[float, float]:
        if self.residuals.level is not None:
            return -np.inf, np.inf
        low, high = self.residuals.values.min(), self.residuals.values.max()
        return low - _OVERSHOOT * (high - low), high + _OVERSHOOT * (high - low)

    def _blend(self, targets: Places, shares: Floats, buffer: Floats | None) -> tuple[Floats, Floats]:
        if len(self.covariances) == 1:
            return self._krigers[0].predict(targets, buffer, self.field.packed_at if self.field else None)
        mean, variance = np.zeros(len(targets)), np.zeros(len(targets))
        for kriger, share in zip(self._krigers, shares.T, strict=True):
            inside = np.flatnonzero(share > 0)
            own_mean, own_variance = kriger.predict(targets.take(inside), None if buffer is None else buffer[inside])
            mean[inside] += share[inside] * own_mean
            variance[inside] += share[inside] * own_variance
        return mean, variance

    def error_correlation(self, targets: Floats, at: Sequence[Mapping[str, float]]) -> Floats:
        """Between two points of the further axes, such as two dates."""
        return self._krigers[0].error_correlation(self.visits.snapped(targets), at)
