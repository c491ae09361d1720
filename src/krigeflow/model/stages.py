"""The stages that prepare a survey for its covariances, each a function from records to a record."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Ints
from krigeflow.mean.drift import Drift
from krigeflow.mean.trend import Trend
from krigeflow.model.clustering.partition import partition
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.model.erratic import Jumps
from krigeflow.observations.transforms import Transform
from krigeflow.preprocess.scaling import Scaling
from krigeflow.readings.places import TIME
from krigeflow.readings.record import Readings
from krigeflow.readings.samples import Samples

# Trace levels swing by decades from round to round, and a plume's core does not. Under the plain logarithm, a fall in
# the former would drag down each polluted well that was not read in that round.
_PLUME_POWER = 0.15


@dataclass(frozen=True, eq=False)
class Normalised:
    samples: Samples
    transform: Transform
    scaling: Scaling
    plausible_noise: float
    jumps: Jumps | None


@dataclass(frozen=True, eq=False)
class Detrended:
    residuals: Samples
    trend: Trend
    drift: Drift | None


def normalise(readings: Readings, transform_name: str, spans_decades: bool = False) -> Normalised:
    """Transform the values, average the repeats of each visit, and find the 0–1 scale."""
    values, observation = readings.values, readings.observation
    transform = Transform.fitted(transform_name, values, spans_decades or observation.usual_limit > -np.inf)
    if (is_plume := spans_decades and TIME in readings.axes) and transform.name == "log":
        transform = replace(transform, power=_PLUME_POWER)
    samples = replace(readings, observation=observation.mapped(transform.forward)).merged()
    noise = transform.plausible_noise(values)
    jumps = Jumps.of(samples, noise) if is_plume else None
    return Normalised(jumps.added_to(samples) if jumps else samples, transform, Scaling.fitted(samples), noise, jumps)


def detrend(normalised: Normalised, degree: int) -> Detrended:
    """The drift and the trend are those of the sites' means."""
    samples = normalised.samples
    if (drift := Drift.fitted(samples.by_site()) if samples.covariates.size else None) is not None:
        samples = samples.with_values(samples.values - drift.at(samples))
    trend = Trend.fitted(samples.by_site(), degree)
    residuals = samples.values - trend(samples.coords)
    if trend.degree and np.ptp(residuals) < 1e-9 * np.ptp(samples.values):  # what is left is rounding
        residuals[:] = 0
    return Detrended(samples.with_values(residuals), trend, drift)


def refit_drift(detrended: Detrended) -> Detrended:
    """To the propagated samples, since the first saw only stand-ins."""
    assert detrended.drift is not None
    samples = detrended.residuals
    whole = samples.with_values(samples.values + detrended.drift.at(samples))
    drift = Drift.fitted(whole.by_site()) or detrended.drift
    return Detrended(whole.with_values(whole.values - drift.at(samples)), detrended.trend, drift)


def cluster(
    residuals: Samples, scaling: Scaling, clusterer: str, count: int, settings: ClusteringSettings, seed: int
) -> Ints:
    return partition(scaling.apply(residuals), residuals.coords, clusterer, count, settings, seed)
