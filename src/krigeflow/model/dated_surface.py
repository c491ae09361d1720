"""The kriging of the residuals on one date, from the readings up to then."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints, subsample
from krigeflow.covariance.packed import TINY, Packed
from krigeflow.covariance.space_time import SpaceTimeVariogram
from krigeflow.history.readings import Snapshot
from krigeflow.kriging.in_time import error_covariance, pack_in_time
from krigeflow.kriging.moving import POINT, UNUSED, krige_moving
from krigeflow.model.surface import Roughness, Surface

_NEIGHBOURS = 32
_QUICK = 0.4  # the share of the neighbours that is enough to tell rough from smooth
_ROUGHNESS_FROM, _ROUGHEST = 20_000, 30.0  # sites; standard deviations
_USUAL_STEPS = 1  # added to each site's own, so that two equal readings do not prove it steady


@dataclass(frozen=True, eq=False)
class DatedSurface(Surface):
    """`residuals` are those of the newest round."""

    snapshot: Snapshot
    time: float | Floats  # or one for each target
    on_sites: bool  # whether every target is a site, whose own past then counts

    @classmethod
    def of(cls, surface: Surface, snapshot: Snapshot, time: float | Floats, on_sites: bool) -> "DatedSurface":
        recent = snapshot.newest.take(snapshot.recent)
        own = {"residuals": recent, "labels": np.zeros(len(recent), np.int64), "variograms": surface.variograms}
        shared = {"field": None, "clustering": surface.clustering, "kriging": surface.kriging}
        return cls(**own, **shared, snapshot=snapshot, time=time, on_sites=on_sites)  # type: ignore[arg-type]

    @property
    def variogram(self) -> SpaceTimeVariogram:
        assert isinstance(self.variograms[0], SpaceTimeVariogram)
        return self.variograms[0]

    @property
    def regional_variance(self) -> float:
        """Of the error that all targets share: how far the region's level may have moved since the last reading."""
        age = max(float(np.min(self.time) - self.snapshot.visits.coords[:, 2].max()), 0.0)
        return float(-2 * self.variogram.level * np.expm1(-age / self.variogram.level_days))

    @cached_property
    def _packed(self) -> Packed:
        return pack_in_time(self.variogram)

    @property
    def _known_values(self) -> Floats:
        return self.snapshot.visits.values

    def _blend(self, targets: Floats, shares: Floats, hide: Floats | None) -> tuple[Floats, Floats]:
        return self._solve(*self._system(targets, hide), UNUSED)

    def _system(self, targets: Floats, hide: Floats | None, share: float = 1.0) -> tuple[Floats, Ints, Floats]:
        """The targets with their time, and their neighbours and fades."""
        if self.on_sites:  # exactly, since that is how the kernel tells a site's own readings
            targets = self.snapshot.newest.coords[self.snapshot.index.nearest(targets, 1)[0][:, 0]]
        count, radius = max(round(share * (self.kriging.neighbours or _NEIGHBOURS)), 1), self.kriging.max_distance
        lists = self.snapshot.neighbours(targets, count, radius, hide, on_sites=self.on_sites, share=share)
        return np.column_stack([targets, np.broadcast_to(self.time, len(targets))]), *lists

    def _solve(self, targets: Floats, neighbours: Ints, fades: Floats, weights: Floats) -> tuple[Floats, Floats]:
        known = self.snapshot.visits
        return krige_moving(
            known.coords, known.values, known.counts, targets, neighbours, fades, *self._packed, POINT, weights
        )

    def correlation(self, other: "DatedSurface", targets: Floats) -> Floats:
        """Of the kriging errors on two dates, at each target."""
        origin, first = np.unique(np.append(self.snapshot.origin, other.snapshot.origin), return_index=True)
        coords = np.vstack([self.snapshot.visits.coords, other.snapshot.visits.coords])[first]
        counts = np.append(self.snapshot.visits.counts, other.snapshot.visits.counts)[first]
        sides, variances = [], []
        for surface in (self, other):
            places, neighbours, fades = surface._system(targets, None)
            variances.append(surface._solve(places, neighbours, fades, weights := np.zeros(neighbours.shape))[1])
            shared = np.where(neighbours < 0, -1, np.searchsorted(origin, surface.snapshot.origin)[neighbours])
            sides.append((places, shared, weights))
        both_places, both_lists, both_weights = zip(*sides, strict=True)
        covariance = error_covariance(coords, counts, both_places, both_lists, both_weights, *self._packed)
        return np.asarray(covariance / np.sqrt(variances[0] * variances[1] + TINY)).clip(-1, 1)

    def roughness(self) -> Roughness:
        """Against the model's own errors and not the date's mean, so that a calm date gets smaller errors."""
        recent = np.flatnonzero(self.snapshot.recent)
        visits = self.snapshot.visits.take(self.snapshot.past[recent[subsample(len(recent), _ROUGHNESS_FROM)], 0])
        coords, hidden = visits.coords[:, :2].copy(), replace(self, time=visits.coords[:, 2], on_sites=False)
        mean, variance = self._solve(*hidden._system(coords, np.zeros(len(coords)), _QUICK), UNUSED)
        errors = np.nan_to_num(np.abs(visits.values - mean) / np.sqrt(2 / np.pi * variance + TINY), nan=1.0)
        if self.on_sites:
            return SiteRoughness(coords, errors.clip(max=_ROUGHEST), self.snapshot, self._steps())
        return Roughness(coords, errors.clip(max=_ROUGHEST))

    def _steps(self) -> Floats:
        """Each site's mean step from one visit to the next, against the median site's."""
        past, values = self.snapshot.past, self.snapshot.visits.values
        known: Bools = past[:, 1:] >= 0
        sums, counts = (np.abs(np.diff(values[past], axis=1)) * known).sum(axis=1), known.sum(axis=1)
        usual = float(np.median((sums / counts.clip(1))[counts > 0])) if counts.any() else 0.0
        usual = usual or float(sums.sum() / max(counts.sum(), 1)) or 1.0
        return np.asarray((sums / usual + _USUAL_STEPS) / (counts + _USUAL_STEPS))


@dataclass(frozen=True, eq=False)
class SiteRoughness(Roughness):
    """For targets that are sites: how much the site's own readings vary takes the place of the near window."""

    snapshot: Snapshot
    steps: Floats

    def around(self, targets: Floats, search: tuple[Ints, Floats]) -> Floats:
        own = self.steps[self.snapshot.index.nearest(targets, 1)[0][:, 0]]
        return np.column_stack([np.log(own), super().around(targets, search)[:, -1]])
