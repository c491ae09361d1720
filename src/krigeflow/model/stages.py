"""The stages that prepare a survey for its covariances, each a function from records to a record."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Ints
from krigeflow.covariance.parts import Covariance
from krigeflow.mean.drift import Drift
from krigeflow.mean.regressors import Regressors
from krigeflow.mean.trend import Trend
from krigeflow.model.clustering.partition import partition
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.model.erratic import Jumps
from krigeflow.observations.transforms import Transform
from krigeflow.preprocess.scaling import Scaling
from krigeflow.readings.places import TIME
from krigeflow.readings.record import Readings
from krigeflow.readings.samples import Samples

# Trace levels swing by decades from round to round, and a plume's core does not. Under the plain logarithm, a fall in the
# former would drag down each polluted well that was not read in that round.
_PLUME_POWER = 0.15


@dataclass(frozen=True, eq=False)
class Normalised:
    samples: Samples  # with the recipe's covariates alone
    transform: Transform
    scaling: Scaling
    plausible_noise: float
    jumps: Jumps | None


@dataclass(frozen=True, eq=False)
class Detrended:
    residuals: Samples
    trend: Trend
    drift: Drift | None


def normalise(
    readings: Readings, transform_name: str, covariates: tuple[int, ...] = (), spans_decades: bool = False
) -> Normalised:
    """Transform the values, average the repeats of each visit, and find the 0–1 scale."""
    values, observation = readings.values, readings.observation
    transform = Transform.fitted(transform_name, values, spans_decades or observation.usual_limit > -np.inf)
    if (is_plume := spans_decades and TIME in readings.axes) and transform.name == "log":
        transform = replace(transform, power=_PLUME_POWER)
    used = readings.covariates[:, covariates]
    samples = replace(readings, observation=observation.mapped(transform.forward), covariates=used).merged()
    noise = transform.plausible_noise(values)
    jumps = Jumps.of(samples, noise) if is_plume else None
    return Normalised(jumps.added_to(samples) if jumps else samples, transform, Scaling.fitted(samples), noise, jumps)


def detrend(normalised: Normalised, degree: int, covariate_model: str = "linear", seed: int = 0) -> Detrended:
    """The trend and the covariates' slopes are those of the sites' means."""
    samples, drift = normalised.samples, None
    if samples.covariates.size and (sites := samples.by_site()).variance:
        drift = Drift.fitted(sites, Regressors.fitted(sites.covariates, sites.values, covariate_model, seed), degree)
        samples = samples.with_values(samples.values - drift.at(samples))
    trend = Trend.fitted(samples.by_site(), degree)
    residuals = samples.values - trend(samples.coords)
    if trend.degree and np.ptp(residuals) < 1e-9 * np.ptp(samples.values):  # what is left is rounding
        residuals[:] = 0
    return Detrended(samples.with_values(residuals), trend, drift)


def refit_slopes(detrended: Detrended, drift: Drift, covariance: Covariance, seed: int) -> Detrended:
    samples = detrended.residuals
    better = drift.refitted(samples.by_site(), Covariance.of(covariance.variogram), seed)
    return Detrended(
        samples.with_values(samples.values + drift.at(samples) - better.at(samples)), detrended.trend, better
    )


def cluster(
    residuals: Samples, scaling: Scaling, clusterer: str, count: int, settings: ClusteringSettings, seed: int
) -> Ints:
    return partition(scaling.apply(residuals), residuals.coords, clusterer, count, settings, seed)
