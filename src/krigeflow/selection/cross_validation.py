"""Cross-validating one candidate recipe."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.compiled.threads import on_threads
from krigeflow.fitting.fit import Fit
from krigeflow.model.forecast import Forecast
from krigeflow.model.member import Member, fit_recipe
from krigeflow.model.recipe import Recipe
from krigeflow.model.roughness import WINDOWS
from krigeflow.model.runner import Runner
from krigeflow.neighbours.visits import When
from krigeflow.readings.rows import Rows
from krigeflow.readings.samples import group_starts
from krigeflow.selection.folds import Fold


@dataclass(frozen=True, eq=False)
class CrossValidation:
    recipe: Recipe
    forecasts: tuple[Forecast, ...]  # of each fold's scored rows
    missed: tuple[Forecast, ...] = ()  # of the same rows, if their sites had missed only that visit
    fit: Fit | None = None  # the covariance, if the folds share it
    wholes: tuple[Fit | None, ...] = ()  # each fold's `Member.whole`


def cross_validate(
    rows: Rows, folds: tuple[Fold, ...], recipe: Recipe, calibrated: bool, known: tuple[Fit | None, ...] = ()
) -> CrossValidation:
    """Every step is refitted in every fold, outlier removal and the trend included, so nothing leaks.

    Only a covariance that is learnt from several rounds is shared. It is costly, and no single site moves it much.

    Args:
        known: the `wholes` of a recipe with the same `unzoned`, which need not be fitted again.
    """
    shared = fit_recipe(rows, recipe, calibrated, Runner()) if len(rows.rounds) > 1 else None
    fits = (shared.whole,) * len(folds) if shared else known or (None,) * len(folds)

    def of_fold(number: int) -> tuple[Forecast, Fit | None]:
        member = fit_recipe(folds[number].training(rows), recipe, calibrated, Runner(), known=fits[number])
        return as_known_then(member, rows.take(folds[number].scored), folds[number].hide), member.whole

    forecasts, wholes = zip(*on_threads(of_fold, range(len(folds))), strict=True)
    missed = tuple(as_known_then(shared, rows.take(fold.scored), on_sites=True) for fold in folds) if shared else ()
    return CrossValidation(recipe, forecasts, missed, shared.whole if shared else None, wholes)


def as_known_then(member: Member, rows: Rows, hide: Floats | None = None, on_sites: bool = False) -> Forecast:
    """Each row from what was known at the end of its round; NaN where nothing was.

    Args:
        on_sites: the rows are at the member's own sites, which missed only this visit.
    """
    known = member.surface.residuals
    site, first = np.zeros(len(rows), np.int64), known.round.min()
    if on_sites:
        site = member.surface.visits.index.nearest(rows.coords, 1)[0][:, 0]
        first = known.round[group_starts(known.site)][site] + 1
    mean, std = np.full((2, len(rows)), np.nan)
    roughness = np.zeros((len(rows), len(WINDOWS) if member.roughness else 0))
    for last in np.unique(rows.round[rows.round >= first]).tolist():
        which = (rows.round == last) & (rows.round >= first)
        then = member.on(When(last, on_sites, tuple(site[which].tolist()) if on_sites else ()))
        found = then.forecast(rows.take(which), hide=None if hide is None else hide[which])
        mean[which], std[which], roughness[which] = found.mean, found.std, found.roughness
    return Forecast(member.transform, mean, std, roughness)
