"""Cross-validating one candidate recipe."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.threads import on_threads
from krigeflow.fitting.fit import Fit
from krigeflow.model.forecast import Forecast
from krigeflow.model.member import Member, fit_recipe
from krigeflow.model.recipe import Recipe
from krigeflow.model.runner import Runner
from krigeflow.neighbours.search import Index
from krigeflow.readings.samples import Rows
from krigeflow.selection.folds import Fold


@dataclass(frozen=True, eq=False)
class CrossValidation:
    recipe: Recipe
    forecasts: tuple[Forecast, ...]  # of each fold's scored rows
    missed: tuple[Forecast, ...] = ()  # in a model of time: of the same rows, if their sites had missed only that visit
    fit: Fit | None = None  # and its variogram
    wholes: tuple[Fit | None, ...] = ()  # each fold's `Member.whole`


def cross_validate(
    rows: Rows, folds: tuple[Fold, ...], recipe: Recipe, calibrated: bool, known: tuple[Fit | None, ...] = ()
) -> CrossValidation:
    """Every step is refitted in every fold, outlier removal and the trend included, so nothing leaks.

    Args:
        known: the `wholes` of a recipe with the same `unzoned`, which need not be fitted again.
    """
    if rows.times is not None:
        return _in_time(rows, folds, recipe)

    def of_fold(number: int) -> tuple[Forecast, Fit | None]:
        fold = folds[number]
        member = fit_recipe(fold.training(rows), recipe, calibrated, Runner(), known=known[number] if known else None)
        return member.forecast(rows.points(fold.scored), hide=fold.hide), member.whole

    forecasts, wholes = zip(*on_threads(of_fold, range(len(folds))), strict=True)
    return CrossValidation(recipe, forecasts, wholes=wholes)


def _in_time(rows: Rows, folds: tuple[Fold, ...], recipe: Recipe) -> CrossValidation:
    """The variogram alone is shared by the folds. It is costly, and no single site moves it much."""
    whole = fit_recipe(rows, recipe, calibrated=True, run=Runner())
    hidden, missed = [], []
    for fold in folds:
        member = fit_recipe(fold.training(rows), recipe, calibrated=True, run=Runner(), known=whole.fits[0])
        hidden.append(_by_round(member, rows, fold.scored, fold.hide, on_sites=False))
        missed.append(_by_round(whole, rows, fold.scored, None, on_sites=True))
    return CrossValidation(recipe, tuple(hidden), tuple(missed), whole.fits[0])


def _by_round(member: Member, rows: Rows, scored: Ints, hide: Floats | None, on_sites: bool) -> Forecast:
    """Each scored row from what was known at the end of its round. NaN where nothing was, or a site has no past."""
    assert rows.times is not None and rows.rounds is not None and member.history is not None
    history, numbers = member.history, rows.rounds.numbers(rows.times[scored])
    site = Index(history.sites).nearest(rows.coords[scored], 1)[0][:, 0]
    first = history.round[np.searchsorted(history.site, site)] + 1 if on_sites else history.round.min()
    mean, std, roughness = np.full(len(scored), np.nan), np.full(len(scored), np.nan), np.zeros((len(scored), 2))
    for last in np.unique(numbers[numbers >= first]).tolist():
        which = (numbers == last) & (numbers >= first)
        dated = member.on(last, rows.times[scored[which]], on_sites, missed=site[which] if on_sites else None)
        found = dated.forecast(rows.points(scored[which]), hide=None if hide is None else hide[which])
        mean[which], std[which], roughness[which] = found.mean, found.std, found.roughness
    return Forecast(member.transform, mean, std, roughness)
