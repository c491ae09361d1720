"""The stages that prepare a survey for its variograms, each a function from records to a record."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Dates, Floats, Ints
from krigeflow.covariance.variogram import Variogram
from krigeflow.history.exceptions import Exceptions, separate_exceptions
from krigeflow.history.readings import History
from krigeflow.model.clustering.partition import partition
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.model.drift import Drift
from krigeflow.preprocess.outliers import OUTLIER_RULES
from krigeflow.preprocess.regressors import Regressors
from krigeflow.preprocess.scaling import Scaling
from krigeflow.preprocess.structure import correlates, has_structure
from krigeflow.preprocess.suspects import Suspects, separate_suspects
from krigeflow.preprocess.transforms import TRANSFORMS, Transform, suits
from krigeflow.preprocess.trend import Trend
from krigeflow.readings.rounds import Rounds, as_days
from krigeflow.readings.samples import MIN_SITES, Rows, Samples

SAME_SITE = 0.005  # of the usual spacing: nearer rows are repeats at one site


@dataclass(frozen=True, eq=False)
class ExaminedSurvey:
    """A survey's rows, and what decides which recipes suit them."""

    rows: Rows  # without the suspects
    suspects: Suspects
    sites: int  # with them
    repeats: Ints  # rows that are identical to an earlier one, as indices into the survey
    has_structure: bool
    transforms: tuple[str, ...]  # those that its values allow
    flagged: dict[str, tuple[int, ...]]  # the indices into the survey that each outlier rule would drop
    rounds: Rounds | None = None  # if a model of time was asked for; with a single round the rows have no times
    exceptions: Exceptions | None = None  # in place of the suspects, in a model of time


@dataclass(frozen=True, eq=False)
class Screened:
    kept: Rows
    dropped: Ints  # as indices into the survey


@dataclass(frozen=True, eq=False)
class Normalised:
    samples: Samples
    transform: Transform
    scaling: Scaling
    covariates: Floats  # at each site


@dataclass(frozen=True, eq=False)
class Detrended:
    residuals: Samples
    trend: Trend
    drift: Drift | None


def examine(
    points: Floats,
    values: Floats,
    outlier_rules: tuple[str, ...],
    z_limit: float,
    dates: Dates | None = None,
    in_time: bool = False,
) -> ExaminedSurvey:
    every = Rows.of(points, values, SAME_SITE, dates).enough()
    rows, suspects, rounds, exceptions = every, Suspects(), None, None
    if in_time and dates is not None:
        times = as_days(dates)
        rounds, times = Rounds.of(points[:, :2], times), times[every.origin]
        if len(rounds) > 1 and np.ptp(every.values):
            rows = replace(every, times=times, rounds=rounds)
            if "suspect" in outlier_rules:
                rows, exceptions = separate_exceptions(rows, times, rounds)
        else:
            rows = every.take(
                times == np.maximum.reduceat(times, np.flatnonzero(np.diff(every.site, prepend=-1)))[every.site]
            )
    if rows.times is None and "suspect" in outlier_rules:
        rows, suspects = separate_suspects(rows)
    return ExaminedSurvey(
        rows=rows,
        suspects=suspects,
        sites=every.sites,
        repeats=np.flatnonzero(np.bincount(every.origin, minlength=len(values)) == 0),
        has_structure=rows.times is not None
        or has_structure(rows.merged())
        or any(correlates(rows.values, c) for c in rows.covariates.T),
        transforms=tuple(name for name in TRANSFORMS if suits(name, rows.values)),
        flagged={rule: tuple(remove_outliers(rows, rule, z_limit).dropped.tolist()) for rule in outlier_rules},
        rounds=rounds,
        exceptions=exceptions,
    )


def remove_outliers(rows: Rows, rule: str, z_limit: float) -> Screened:
    dropped = OUTLIER_RULES[rule](rows, z_limit)
    sites_left = np.count_nonzero(np.bincount(rows.site[~dropped]))
    if sites_left < min(MIN_SITES, rows.sites):
        dropped[:] = False
    return Screened(rows.take(~dropped), np.sort(rows.origin[dropped]))


def normalise(rows: Rows, transform_name: str, covariates: tuple[int, ...] = ()) -> Normalised:
    """Transform the values, average the repeats at each site, and find the 0–1 scale."""
    transform = Transform.fitted(transform_name, rows.values)
    samples = rows.merged(transform.forward(rows.values))
    columns = np.reshape([rows.merged(rows.covariates[:, c]).values for c in covariates], (-1, len(samples))).T
    return Normalised(samples, transform, Scaling.fitted(samples), columns)


def detrend(normalised: Normalised, degree: int, covariate_model: str = "linear", seed: int = 0) -> Detrended:
    samples, drift = normalised.samples, None
    if normalised.covariates.size and samples.variance:
        regressors = Regressors.fitted(normalised.covariates, samples.values, covariate_model, seed)
        drift = Drift.fitted(samples, regressors, degree)
        samples = samples.with_values(samples.values - drift.at_samples())
    trend = Trend.fitted(samples, degree)
    residuals = samples.values - trend(samples.coords)
    if trend.degree and np.ptp(residuals) < 1e-9 * np.ptp(samples.values):  # what is left is rounding
        residuals[:] = 0
    return Detrended(samples.with_values(residuals), trend, drift)


def refit_slopes(detrended: Detrended, drift: Drift, variogram: Variogram, seed: int) -> Detrended:
    better = drift.refitted(detrended.residuals, variogram, seed)
    residuals = detrended.residuals.values + drift.at_samples() - better.at_samples()
    return Detrended(detrended.residuals.with_values(residuals), detrended.trend, better)


def residual_history(rows: Rows, normalised: Normalised, detrended: Detrended, covariates: tuple[int, ...]) -> History:
    """Each transformed reading, less the trend and the drift at its site."""
    assert rows.times is not None and rows.rounds is not None
    explained = (normalised.samples.values - detrended.residuals.values)[rows.site]
    own, at_site = rows.covariates[:, covariates], normalised.covariates
    if (drift := detrended.drift) is not None and not np.allclose(own, at_site[rows.site]):  # they vary in time
        explained = explained + (drift.regressors(own)[0] - drift.regressors(at_site)[0][rows.site]) @ drift.slopes
    residuals = normalised.transform.forward(rows.values) - explained
    return History.of(normalised.samples.coords, rows.site, rows.times, residuals, rows.rounds)


def cluster(
    residuals: Samples, scaling: Scaling, clusterer: str, count: int, settings: ClusteringSettings, seed: int
) -> Ints:
    return partition(scaling.apply(residuals), residuals.coords, clusterer, count, settings, seed)
