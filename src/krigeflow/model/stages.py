"""The stages that prepare a survey for its covariances, each a function from records to a record."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Ints, subsample
from krigeflow.fitting.fit import Fit
from krigeflow.inference.matching import matched
from krigeflow.mean.dated_slopes import DatedSlopes
from krigeflow.mean.drift import Drift
from krigeflow.mean.solving import SITES, MeanOfCounts, fit_drift
from krigeflow.mean.trend import Trend
from krigeflow.model.clustering.partition import partition
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.model.erratic import Jumps
from krigeflow.observations.counted import Counted
from krigeflow.observations.transforms import Transform
from krigeflow.preprocess.scaling import Scaling
from krigeflow.readings.places import TIME
from krigeflow.readings.record import Readings
from krigeflow.readings.samples import Samples

# Trace levels swing by decades from round to round, and a plume's core does not. Under the plain logarithm, a fall in
# the former would drag down each polluted well that was not read in that round.
_PLUME_POWER = 0.15
_WITHIN_SITES = 1.0  # a first guess of the latent variance of counts from visit to visit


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
    slopes: DatedSlopes | None
    fit: Fit | None = None  # of the residuals, if it came with the drift


def normalise(readings: Readings, transform_name: str, spans_decades: bool = False) -> Normalised:
    """Transform the values, average the repeats of each visit, and find the 0–1 scale."""
    values, observation = readings.values, readings.observation
    if isinstance(observation, Counted):
        samples = readings.merged()
        return Normalised(samples, observation.link, Scaling.fitted(samples), np.inf, None)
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
    if isinstance(samples.observation, Counted):
        return _detrend_counts(samples, samples.observation)
    samples, slopes = _less_dated_covariates(samples, normalised.transform.name)
    if (drift := fit_drift(samples.by_site()) if samples.covariates.size else None) is not None:
        samples = samples.with_values(samples.values - drift.at(samples))
    trend = Trend.fitted(samples.by_site(), degree)
    residuals = samples.values - trend(samples.coords)
    if trend.degree and np.ptp(residuals) < 1e-9 * np.ptp(samples.values):  # what is left is rounding
        residuals[:] = 0
    return Detrended(samples.with_values(residuals), trend, drift, slopes)


def _less_dated_covariates(samples: Samples, transform: str) -> tuple[Samples, DatedSlopes | None]:
    """A sample with no raster keeps what one would have explained, and that counts as its own noise."""
    if (slopes := DatedSlopes.fitted(samples, transform)) is None:
        return samples, None
    unexplained = np.isnan(samples.covariates[:, slopes.numbers]) @ slopes.explained
    return replace(samples, values=samples.values - slopes(samples)[0], noise=samples.noise + unexplained), slopes


def _detrend_counts(samples: Samples, observation: Counted) -> Detrended:
    """The level is taken out too. The mean's own stand-ins and field serve, unless it saw only sums or some sites."""
    sites = replace(samples.by_site(), observation=observation.pooled(samples.site))
    mean = MeanOfCounts.fitted(sites.take(subsample(len(sites), SITES)))
    expected = mean.level + mean.drift.at(samples)
    if len(mean.values) == len(samples):
        samples = replace(samples, values=mean.values, noise=mean.noise, observation=None)
    else:
        vague = expected, np.full(len(samples), sum(part.sill for part in mean.covariance.parts) + _WITHIN_SITES)
        values, noise = matched(vague, observation.tilted(*vague), vague, step=1.0)
        samples = replace(samples, values=values, noise=noise, observation=replace(observation, values=values))
    residuals = replace(samples, values=samples.values - expected, level=mean.level_variance)
    residuals, slopes = _less_dated_covariates(residuals, "identity")
    drift, fit = mean.drift if mean.drift.columns.kinds else None, None if samples.axes else Fit(mean.covariance, 0.0)
    level = mean.level + (0 if drift else float(mean.drift.at(samples.take(slice(1)))[0]))
    return Detrended(residuals, replace(Trend.fitted(samples, 0), coefficients=np.array([level])), drift, slopes, fit)


def refit_drift(detrended: Detrended) -> Detrended:
    """To the propagated samples, since the first saw only stand-ins."""
    assert detrended.drift is not None
    samples = detrended.residuals
    whole = samples.with_values(samples.values + detrended.drift.at(samples))
    drift = fit_drift(whole.by_site()) or detrended.drift
    return replace(detrended, residuals=whole.with_values(whole.values - drift.at(samples)), drift=drift)


def cluster(
    residuals: Samples, scaling: Scaling, clusterer: str, count: int, settings: ClusteringSettings, seed: int
) -> Ints:
    return partition(scaling.apply(residuals), residuals.coords, clusterer, count, settings, seed)
