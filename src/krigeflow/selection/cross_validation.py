"""Cross-validating one candidate recipe."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from krigeflow.arrays import Floats, group_starts
from krigeflow.compiled.threads import on_threads
from krigeflow.fitting.fit import Fit
from krigeflow.model.latent import Latent
from krigeflow.model.model import Model, fit_recipe
from krigeflow.model.recipe import Recipe
from krigeflow.model.roughness import WINDOWS
from krigeflow.model.runner import Runner
from krigeflow.model.secondary import Secondary
from krigeflow.neighbours.visits import Slice
from krigeflow.readings.record import Readings
from krigeflow.selection.folds import Fold


@dataclass(frozen=True, eq=False)
class CrossValidation:
    recipe: Recipe
    latents: tuple[Latent, ...]  # of each fold's scored rows
    missed: tuple[Latent, ...] = ()  # of the same rows, if all else that was measured at their sites were known
    fit: Fit | None = None  # the covariance, if the folds share it
    wholes: tuple[Fit | None, ...] = ()  # each fold's `Model.whole`


def cross_validate(
    readings: Readings,
    folds: tuple[Fold, ...],
    recipe: Recipe,
    calibrated: bool,
    known: tuple[Fit | None, ...] = (),
    secondary: tuple[Secondary, ...] = (),
    like: tuple[Fit | None, ...] = (),
) -> CrossValidation:
    """Every step is refitted in every fold, the transform and the trend included, so nothing leaks.

    Only a covariance that is learnt along further axes is shared. It is costly, and no single site moves it much.

    Args:
        known: the `wholes` of a recipe with the same `stationary`, which need not be fitted again.
        like: the `wholes` of another recipe, to start from.
    """
    like, shared = like or (None,) * len(folds), None
    if readings.axes:
        shared = fit_recipe(readings, recipe, calibrated, Runner(), secondary=secondary, like=like[0])
    fits = (shared.whole,) * len(folds) if shared else known or (None,) * len(folds)

    def of_fold(number: int) -> tuple[Latent, list[Latent], Fit | None]:
        fold, scored = folds[number], readings.take(folds[number].scored)
        model = fit_recipe(
            fold.training(readings), recipe, calibrated, Runner(), "", fits[number], secondary, like[number]
        )
        buffer = np.zeros(len(scored)) if secondary and fold.buffer is None else fold.buffer
        missed = [as_known_then(shared or model, scored, on_sites=bool(shared))] if shared or secondary else []
        return as_known_then(model, scored, buffer), missed, model.whole

    latents, missed, wholes = zip(*on_threads(of_fold, range(len(folds))), strict=True)
    return CrossValidation(recipe, latents, tuple(chain(*missed)), shared.whole if shared else None, wholes)


def as_known_then(model: Model, readings: Readings, buffer: Floats | None = None, on_sites: bool = False) -> Latent:
    """Each reading, with its own error, from what was known at the end of its round; NaN where nothing was.

    Args:
        on_sites: the rows are at the member's own sites, which missed only this slice.
    """
    known = model.samples
    site, can_tell = np.zeros(len(readings), np.int64), readings.round >= known.round.min()
    if on_sites:
        site = model.surface.visits.index.nearest(readings.coords, 1)[0][:, 0]
        can_tell = readings.slice_number > known.slice_number[group_starts(known.site)][site]
    mean, std, gaps = np.full((3, len(readings)), np.nan)
    roughness = np.zeros((len(readings), len(WINDOWS) if model.roughness else 0))
    for number in np.unique(readings.slice_number[can_tell]).tolist():
        which = (readings.slice_number == number) & can_tell
        then = model.on(Slice.of_slice(known, number, on_sites, tuple(site[which].tolist()) if on_sites else ()))
        found = then.latent(readings.take(which), buffer=None if buffer is None else buffer[which])
        mean[which], std[which], roughness[which], gaps[which] = found.mean, found.std, found.roughness, found.gaps
    own = readings.observation.mapped(model.transform.forward).noise
    return Latent(model.transform, mean, np.sqrt(std**2 + own), roughness, gaps)
