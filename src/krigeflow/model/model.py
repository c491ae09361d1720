"""Fitting one recipe. A fold of the validation and the final model both go through `fit_recipe`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.covariance.parts import Covariance
from krigeflow.fitting.fit import Fit, fit, flat_fit
from krigeflow.inference.propagation import propagate
from krigeflow.mean.dated_slopes import DatedSlopes
from krigeflow.mean.drift import Drift
from krigeflow.mean.trend import Trend
from krigeflow.model.erratic import ErraticPart, Jumps
from krigeflow.model.latent import Latent
from krigeflow.model.local.fit import fit_field
from krigeflow.model.local.statistics import LocalStatistics
from krigeflow.model.recipe import Recipe
from krigeflow.model.roughness import MEASURED, Roughness, measure_roughness
from krigeflow.model.runner import Job, Runner
from krigeflow.model.secondary import Secondary, with_secondary
from krigeflow.model.stages import cluster, detrend, normalise, refit_drift
from krigeflow.model.surface import Surface
from krigeflow.neighbours.visits import Slice
from krigeflow.observations.transforms import Transform
from krigeflow.preprocess.mann_kendall import TrendCheck, check_trend
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings
from krigeflow.readings.samples import Samples

_SETTLED_BY_ONE = 8  # targets


@dataclass(frozen=True, eq=False)
class Model:
    """A fitted recipe."""

    recipe: Recipe
    transform: Transform
    trend: Trend
    drift: Drift | None
    slopes: DatedSlopes | None
    fits: tuple[Fit, ...]  # one for each cluster, like the checks
    checks: tuple[TrendCheck, ...]
    statistics: LocalStatistics | None
    surface: Surface
    roughness: Roughness | None
    jumps: Jumps | None  # if the covariance has an erratic part
    whole: Fit | None  # of all samples together, if there was one; it serves each recipe with the same `stationary`

    def on(self, when: Slice) -> "Model":
        """The model with only the visits that are known then. Nothing is refitted."""
        if when.last == len(self.surface.residuals.rounds) - 1:
            when = replace(when, last=None)
        if not self.surface.residuals.rounds.seasonal:
            when = replace(when, time=None)
        if when == self.surface.when:
            return self
        surface = replace(self.surface, when=when)
        return replace(self, surface=surface, roughness=self.roughness and measure_roughness(surface))

    @property
    def samples(self) -> Samples:
        """What is kriged: the transformed values, less their mean."""
        return self.surface.residuals

    @property
    def covariance(self) -> Covariance:
        """Of all samples together, or else of the largest cluster."""
        return self.whole.covariance if self.whole else self.surface.commonest

    @property
    def variance(self) -> float:
        """Of what is kriged. That of stand-ins for counts would be mostly their noise."""
        if self.samples.level is None:
            return self.samples.variance
        return sum(part.sill for part in self.covariance.parts) + self.covariance.noise

    @cached_property
    def _erratic(self) -> ErraticPart | None:
        return None if self.jumps is None else ErraticPart(self.surface, self.jumps)

    def gaps(self, targets: Floats, buffer: Floats | None = None) -> Floats:
        """The distance from each target to the nearest site that it may use."""
        return np.asarray(np.sqrt(self.surface.visits.index.nearest(targets, 1, buffer=buffer)[1][:, 0]))

    def are_farther(self, targets: Floats, gap: float) -> Bools:
        """Than that from every site. A gap grows no faster than a target moves, so a few targets settle most others."""
        known = np.arange(len(targets)) // _SETTLED_BY_ONE
        steps = np.hypot(*(targets - targets[::_SETTLED_BY_ONE][known]).T)
        found = self.gaps(targets[::_SETTLED_BY_ONE])[known] + steps > gap
        found[found] = self.gaps(targets[found]) > gap
        return np.asarray(found)

    def latent(self, places: Places, shares: Floats | None = None, buffer: Floats | None = None) -> Latent:
        """Assign the targets unless their `shares` are given, krige, and add the mean back."""
        targets = places.coords
        shares = self.surface.assign(targets, buffer) if shares is None else shares
        mean, variance = self.surface.krige(places, shares, buffer)
        if self._erratic is not None:
            mean, variance = self._erratic.added_to(mean, variance, places, buffer)
        explained, uncertain = np.zeros((2, len(targets)))
        if self.drift:  # about a known level, the weights add up to less, the less of the field they explain
            field = np.nan_to_num(variance - self.covariance.noise) / (self.variance - self.covariance.noise or 1)
            kriged = np.sqrt(1 - field.clip(0, 1) * (self.samples.level is not None))
            explained, uncertain = self.drift(places, buffer, kriged)
        if self.slopes:
            explained, uncertain = np.add((explained, uncertain), self.slopes(places, self.surface.when.last))
        mean, std = mean + explained + self.trend(targets), np.sqrt(variance + uncertain)
        rough, gaps = self.roughness.around(targets, buffer) if self.roughness else (np.empty((len(targets), 0)), None)
        if gaps is None or self.samples.axes or len(self.samples) > MEASURED:  # or else that search saw every site
            gaps = self.gaps(targets, buffer)
        return Latent(self.transform, mean, std, rough, gaps, uncertain)


def fit_recipe(
    readings: Readings,
    recipe: Recipe,
    calibrated: bool,
    run: Runner,
    suffix: str = "",
    known: Fit | None = None,
    secondary: tuple[Secondary, ...] = (),
    like: Fit | None = None,
) -> Model:
    """Normalise → detrend → cluster → for each cluster, Mann-Kendall and the variogram fit.

    Args:
        calibrated: also measure the roughness, which the calibration of errors reads.
        suffix: ends each stage's name, to tell two models apart.
        known: the covariance of the whole survey, if it has been fitted already.
        like: that of another recipe, to start from.
    """
    method, seed = recipe.method, recipe.method.seed
    normalised = run(f"normalise{suffix}", normalise, readings, recipe.transform, recipe.spans_decades)
    detrended = run(f"detrend{suffix}", detrend, normalised, recipe.trend_degree)
    residuals, search, noise = detrended.residuals, (recipe.fit, recipe.kriging, seed), normalised.plausible_noise
    linked, known = None, known or detrended.fit
    if recipe.secondary:
        residuals, linked = run.derived(with_secondary(residuals, secondary[: recipe.secondary]), residuals, secondary)
    propagates = residuals.observation is not None and not recipe.flat
    if known is None and (linked or like or propagates or (recipe.clusters > 1 and method.clustering.blend)):
        known = run(f"fit-whole-survey{suffix}", fit, residuals, *search, None, noise, linked, like)
    if known and propagates:
        residuals = run(f"propagate{suffix}", propagate, residuals, known.covariance)
    detrended = run.derived(replace(detrended, residuals=residuals), residuals, detrended)
    labels = run(
        f"cluster{suffix}",
        cluster,
        residuals,
        normalised.scaling,
        clusterer=recipe.clusterer,
        count=recipe.clusters,
        settings=method.clustering,
        seed=seed,
    )

    parts = {
        f"cluster-{k + 1}{suffix}": run.derived(residuals.take(labels == k), residuals, labels)
        for k in range(labels.max() + 1)
    }
    checks = tuple(run.each(Job(f"mann-kendall-{name}", check_trend, part) for name, part in parts.items()))
    prior = known.variogram if known and method.clustering.blend else None
    jobs = (
        Job(f"fit-{name}", flat_fit, part) if recipe.flat else Job(f"fit-{name}", fit, part, *search, prior, noise)
        for name, part in parts.items()
    )
    fits = (known,) if known and len(parts) == 1 else tuple(run.each(jobs))
    covariances, field, statistics = tuple(each.covariance for each in fits), None, None
    if recipe.local_models:
        field, statistics = run(
            f"fit-local-models{suffix}", fit_field, residuals, covariances[0], method.local, recipe.fit, seed
        )

    if propagates and detrended.drift is not None and residuals.level is None:
        detrended = run(f"refit-drift{suffix}", refit_drift, detrended)

    surface = Surface(
        residuals=detrended.residuals,
        labels=labels,
        covariances=covariances,
        field=field,
        clustering=method.clustering,
        kriging=recipe.kriging,
    )
    return Model(
        recipe=recipe,
        transform=normalised.transform,
        trend=detrended.trend,
        drift=detrended.drift,
        slopes=detrended.slopes,
        fits=fits,
        checks=checks,
        statistics=statistics,
        surface=surface,
        roughness=run(f"measure-roughness{suffix}", measure_roughness, surface) if calibrated else None,
        jumps=normalised.jumps,
        whole=fits[0] if len(fits) == 1 else known,
    )
