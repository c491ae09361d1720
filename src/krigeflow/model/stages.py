"""The stages that prepare a survey for its covariances, each a function from records to a record."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Ints
from krigeflow.covariance.parts import Covariance
from krigeflow.model.clustering.partition import partition
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.model.drift import Drift
from krigeflow.model.secondary import Secondary
from krigeflow.preprocess.outliers import OUTLIER_RULES
from krigeflow.preprocess.regressors import Regressors
from krigeflow.preprocess.scaling import Scaling
from krigeflow.preprocess.seasons import has_seasons
from krigeflow.preprocess.structure import correlates, has_structure
from krigeflow.preprocess.suspects import Suspects, find_suspects
from krigeflow.preprocess.transforms import TRANSFORMS, Transform, suits
from krigeflow.preprocess.trend import Trend
from krigeflow.readings.measured import Measured
from krigeflow.readings.rounds import Rounds, as_days
from krigeflow.readings.rows import MIN_SITES, Rows
from krigeflow.readings.samples import Samples

SITES_TO_CHOOSE = 15  # with fewer, validation is noise


@dataclass(frozen=True, eq=False)
class ExaminedSurvey:
    """A survey's rows, and what decides which recipes suit them."""

    rows: Rows  # that the fields are fitted to
    withheld: Rows  # the others, all of them suspects
    suspects: Suspects
    sites: int  # of both
    repeats: Ints  # rows that are identical to an earlier one, as indices into the survey
    shared: Ints  # rows that are averaged with others
    spans_decades: bool
    has_structure: bool
    transforms: tuple[str, ...]  # those that its values allow
    flagged: dict[str, tuple[int, ...]]  # the indices into the survey that each outlier rule would drop
    rounds: Rounds | None  # if dates are to be mapped
    secondary: tuple[Secondary, ...] = ()  # those that may help, the most telling first


@dataclass(frozen=True, eq=False)
class Screened:
    kept: Rows
    dropped: Ints  # as indices into the survey


@dataclass(frozen=True, eq=False)
class Normalised:
    samples: Samples  # with the recipe's covariates alone
    transform: Transform
    scaling: Scaling
    plausible_noise: float


@dataclass(frozen=True, eq=False)
class Detrended:
    residuals: Samples
    trend: Trend
    drift: Drift | None


def examine(
    measured: Measured, outlier_rules: tuple[str, ...], z_limit: float, in_time: bool = False
) -> ExaminedSurvey:
    given = Rows.of_measured(measured).enough().without_dilution()
    repeats = np.flatnonzero(np.bincount(given.origin, minlength=len(measured.values)) == 0)
    every, rounds = _on_axes(given, measured, in_time)
    shared = every if rounds else given
    spans_decades = every.intervals.span_decades(few=every.sites < SITES_TO_CHOOSE)
    withheld, suspects = np.zeros(len(every), bool), Suspects()
    if "suspect" in outlier_rules:
        withheld, suspects = find_suspects(every, spans_decades)
    rows = every.take(~withheld)
    rows = rows.with_intervals(rows.intervals.without_pattern(rows.round == rows.round.max()))
    return ExaminedSurvey(
        rows=rows,
        withheld=every.take(withheld),
        suspects=suspects,
        sites=every.sites,
        repeats=repeats,
        shared=np.sort(shared.origin[np.bincount(shared.visit)[shared.visit] > 1]),
        spans_decades=spans_decades and suits("log", rows.values),
        has_structure=has_structure(rows.merged()) or any(correlates(rows.values, c) for c in rows.covariates.T),
        transforms=tuple(name for name in TRANSFORMS if suits(name, rows.values)),
        flagged={rule: tuple(remove_outliers(rows, rule, z_limit).dropped.tolist()) for rule in outlier_rules},
        rounds=rounds,
    )


def _on_axes(rows: Rows, measured: Measured, in_time: bool) -> tuple[Rows, Rounds | None]:
    if measured.dates is None:
        return rows, None
    if not in_time:
        return rows.over_a_period(measured.dates[rows.origin]), None
    times = as_days(measured.dates)
    rows = rows.in_time(times[rows.origin], rounds := Rounds.of(measured.places.coords, times))
    if has_seasons(rows, rows.site):
        rows = replace(rows, rounds=(rounds := replace(rounds, seasonal=True)))
    return rows, rounds


def remove_outliers(rows: Rows, rule: str, z_limit: float) -> Screened:
    dropped = OUTLIER_RULES[rule](rows, z_limit)
    sites_left = np.count_nonzero(np.bincount(rows.site[~dropped]))
    if sites_left < min(MIN_SITES, rows.sites):
        dropped[:] = False
    return Screened(rows.take(~dropped), np.sort(rows.origin[dropped]))


def normalise(
    rows: Rows, transform_name: str, covariates: tuple[int, ...] = (), spans_decades: bool = False
) -> Normalised:
    """Transform the values, average the repeats of each visit, and find the 0–1 scale."""
    transform = Transform.fitted(transform_name, rows.values, spans_decades or bool(np.isinf(rows.low).any()))
    transformed = rows.with_intervals(rows.intervals.mapped(transform.forward))
    if rows.noise is not None:  # as far as one standard deviation goes on the new scale
        reach = transform.forward(rows.values + np.sqrt(rows.noise)) - transformed.values
        transformed = replace(transformed, noise=reach**2)
    samples = replace(transformed, covariates=rows.covariates[:, covariates]).merged()
    return Normalised(samples, transform, Scaling.fitted(samples), transform.plausible_noise(rows.values))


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
