"""Cross-validating every combination on the same folds."""

import time
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from krigeflow.analysis.comparison.settings import METHODS, CompareSettings
from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.model.arranging import arrange, examine
from krigeflow.model.model import fit_recipe
from krigeflow.model.recipe import Recipe
from krigeflow.model.runner import Job, Runner
from krigeflow.model.stages import detrend, normalise
from krigeflow.observations.normal import Normal
from krigeflow.outliers.screening import SUSPECT, remove_outliers
from krigeflow.predictive.bounds import Bounds
from krigeflow.predictive.calibration import Calibration
from krigeflow.predictive.distribution import Distribution
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings
from krigeflow.selection.candidates import first_recipe
from krigeflow.selection.folds import Fold, make_folds
from krigeflow.selection.settings import ModelSettings

_RESAMPLES = 1000


@dataclass(frozen=True, eq=False)
class FoldScore:
    errors: Floats
    nmse_sum: float
    trending: tuple[bool, ...]  # for each cluster
    seconds: float  # of processor time


@dataclass(frozen=True)
class MethodScore:
    """One row of the table."""

    protocol: str
    method: str
    clusterer: str
    clusters: int
    fewest_clusters: int  # that any fold's samples allowed
    trend_degree: int
    rmse: float
    nmse: float  # pooled: the mean squared error over the variance of all scored values
    nmse_sum: float  # the paper's: each cluster's over its own variance, summed, so it grows with their number
    trend_share: float  # of the clusters in which Mann-Kendall finds one
    seconds: float
    difference: float  # RMSE less the best one's, with a 95% interval from resampling the same rows for both
    difference_low: float
    difference_high: float

    @property
    def label(self) -> str:
        zones = "1 cluster" if self.clusters == 1 else f"{self.clusters} {self.clusterer} clusters"
        zones += f" (as few as {self.fewest_clusters})" * (self.fewest_clusters < self.clusters)
        return f"{self.method}, {zones}, {f'trend {self.trend_degree}' if self.trend_degree else 'no trend'}"


def compare(
    coords: Floats, values: Floats, settings: ModelSettings, wanted: CompareSettings, run: Runner
) -> list[MethodScore]:
    """The ranking, the best first."""
    # Every row is scored here, so the rule that drops gross errors inside each fold stands in for `suspect`.
    rule, leaky = (
        "contradicted" if settings.outliers[0] == SUSPECT else settings.outliers[0],
        wanted.protocol == "paper",
    )
    readings, arrangement = found = run("arrange", arrange, Readings.of(Places.at(coords), Normal.of(values)))
    survey = run("examine", examine, run.derived(readings, found), arrangement.spans_decades)
    base = first_recipe(settings, replace(survey, has_structure=True))
    if leaky:
        screened, rule = run("remove-outliers", remove_outliers, readings, rule, settings.z_limit), "keep"
        readings = run.derived(screened[0], screened)
    folds = run("make-folds", make_folds, readings, settings.validation, settings.seed)

    zonings = dict.fromkeys((name if k > 1 else "none", k) for k, name in product(wanted.clusters, wanted.clusterers))
    combinations = list(product(dict.fromkeys(wanted.methods), zonings, dict.fromkeys(wanted.trend_degrees)))
    jobs = []
    for method, (clusterer, count), degree in combinations:
        fit = base.method.fit.but(**METHODS[method])
        zoning = replace(base, clusterer=clusterer, clusters=count, local_models=base.local_models and count == 1)
        recipe = replace(zoning, method=base.method.but(fit=fit), trend_degree=degree)
        name = f"compare-{method}-{clusterer}-{count}-trend-{degree}"
        jobs += [
            Job(f"{name}-fold-{n}", score_fold, readings, fold, recipe, leaky, rule, settings.z_limit)
            for n, fold in enumerate(folds, 1)
        ]
    scores = list(run.each(jobs))

    by_combination = [scores[first : first + len(folds)] for first in range(0, len(scores), len(folds))]
    errors = np.array([np.concatenate([fold.errors for fold in each]) for each in by_combination])
    reached = np.isfinite(errors).all(axis=0)
    if not reached.any():
        raise InputError("No held-out sample has another within reach; raise kriging.max_distance.")
    variance = np.concatenate([readings.values[fold.scored] for fold in folds])[reached].var() or 1.0
    ranking = [
        MethodScore(
            protocol=wanted.protocol,
            method=method,
            clusterer=clusterer,
            clusters=count,
            fewest_clusters=min(len(fold.trending) for fold in each),
            trend_degree=degree,
            rmse=rmse,
            nmse=float(rmse**2 / variance),
            nmse_sum=float(np.mean([fold.nmse_sum for fold in each])),
            trend_share=float(np.mean([trend for fold in each for trend in fold.trending])),
            seconds=round(sum(fold.seconds for fold in each), 3),
            difference=behind,
            difference_low=low,
            difference_high=high,
        )
        for (method, (clusterer, count), degree), each, (rmse, behind, low, high) in zip(
            combinations, by_combination, paired_differences(errors[:, reached], settings.seed).tolist(), strict=True
        )
    ]
    return sorted(ranking, key=lambda score: score.rmse)


def score_fold(readings: Readings, fold: Fold, recipe: Recipe, leaky: bool, rule: str, z_limit: float) -> FoldScore:
    started, training, targets = time.thread_time(), fold.training(readings), readings.coords[fold.scored]
    training, leaked = remove_outliers(training, rule, z_limit)[0], np.zeros(len(targets))
    if leaky:
        if recipe.transform != "identity":
            raise InputError("The paper's protocol has no transform; set transform to identity.")
        trend = detrend(normalise(readings, "identity"), recipe.trend_degree).trend
        training, leaked = (
            replace(training, observation=Normal.of(training.values - trend(training.coords))),
            trend(targets),
        )
        recipe = replace(recipe, trend_degree=0)
    model = fit_recipe(training, recipe, calibrated=False, run=Runner())
    latent, surface = model.latent(Places.at(targets), buffer=fold.buffer), model.surface
    errors = Distribution(latent, Calibration(), Bounds()).mean + leaked - readings.values[fold.scored]

    shares = surface.assign(targets, fold.buffer)
    zone = shares.argmax(axis=1) if shares.size else np.zeros(len(targets), int)
    residual_errors = model.transform.forward(readings.values[fold.scored] - leaked) - latent.mean
    terms = [
        np.mean(residual_errors[inside] ** 2) / variance
        for k in np.unique(zone)
        if (inside := (zone == k) & np.isfinite(residual_errors)).any()
        and (variance := surface.residuals.take(surface.labels == k).variance)
    ]
    return FoldScore(errors, float(sum(terms)), tuple(c.remains for c in model.checks), time.thread_time() - started)


def paired_differences(errors: Floats, seed: int) -> Floats:
    """For each row of errors: its RMSE, that less the lowest, and the ends of that difference's 95% interval."""
    squared, count = errors**2, errors.shape[1]
    rmse = np.sqrt(squared.mean(axis=1))
    draws = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    resampled = np.sqrt(squared @ draws.T / count)
    low, high = np.quantile(resampled - resampled[rmse.argmin()], [0.025, 0.975], axis=1)
    return np.column_stack([rmse, rmse - rmse.min(), low, high])
