"""Roughness: how far the samples near a target lie from what their neighbours predict. The calibration reads it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from krigeflow.arrays import Floats, subsample
from krigeflow.covariance.packed import TINY
from krigeflow.model.surface import Surface
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.neighbours.search import Index
from krigeflow.neighbours.smoothing import NEAR, WideAverage, weighted_means
from krigeflow.neighbours.visits import Visits

WINDOWS = (NEAR, 40)  # samples around a target

MEASURED = 150_000  # samples
_QUICK = NeighbourhoodSettings(neighbours=12)  # enough to tell rough from smooth, at a fraction of the map's cost
_SMOOTHEST = 0.03  # of the usual roughness: a patch of equal values does not prove that there is no error
_ROUGHEST = 30.0  # standard deviations: one wild sample must not decide a whole window
_USUAL_STEPS = 1  # added to each site's own, so that two equal readings do not prove it steady


@dataclass(frozen=True, eq=False)
class Roughness:
    coords: Floats
    errors: Floats  # against the model's own, so that a calm round gets smaller ones
    # For targets that are sites, how much the site's own readings vary takes the place of the near window.
    sites: Floats = field(default_factory=lambda: np.empty((0, 2)))
    steps: Floats = field(default_factory=lambda: np.empty(0))

    @cached_property
    def wide(self) -> WideAverage:
        return WideAverage(Index(self.coords), self.coords, self.errors[:, None], WINDOWS[1])

    def around(self, targets: Floats, buffer: Floats | None = None) -> tuple[Floats, Floats]:
        """The log of the mean miss in each of the `WINDOWS`, which is 0 where the surface is as rough as usual; and the
        distance to the nearest of its samples."""
        search = self.wide.search(targets, buffer)
        means = np.hstack([weighted_means(*search, self.errors[:, None], NEAR), self.wide.of(search)])
        logs: Floats = np.log(np.where(np.isnan(means), 1.0, means) * (1 - _SMOOTHEST) + _SMOOTHEST)
        if len(self.sites):
            logs[:, 0] = np.log(self.steps[Index(self.sites).nearest(targets, 1)[0][:, 0]])
        return logs, np.sqrt(search[1][:, 0])


def measure_roughness(surface: Surface) -> Roughness:
    visits = surface.visits
    some = surface.residuals.take(visits.recent[subsample(len(visits.recent), MEASURED)])
    quick = replace(surface, kriging=_QUICK, when=replace(surface.when, on_sites=False))
    mean, variance = quick.krige(some, quick.assign(some.coords), buffer=np.zeros(len(some)))
    errors = np.nan_to_num(np.abs(some.values - mean) / np.sqrt(2 / np.pi * variance + TINY), nan=1.0)
    found = Roughness(some.coords, errors.clip(max=_ROUGHEST))
    return replace(found, sites=visits.site_coords, steps=_steps(visits)) if surface.when.on_sites else found


def _steps(visits: Visits) -> Floats:
    """Each site's mean step from one visit to the next, against the median site's."""
    known = visits.past[:, 1:] >= 0
    sums = (np.abs(np.diff(visits.samples.values[visits.past], axis=1)) * known).sum(axis=1)
    counts = known.sum(axis=1)
    usual = float(np.median((sums / counts.clip(1))[counts > 0])) if counts.any() else 0.0
    usual = usual or float(sums.sum() / max(counts.sum(), 1)) or 1.0
    return np.asarray((sums / usual + _USUAL_STEPS) / (counts + _USUAL_STEPS))
