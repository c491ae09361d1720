"""Cross-validating one candidate recipe."""

from dataclasses import dataclass

from krigeflow.modelling.member import fit_recipe
from krigeflow.modelling.recipe import Recipe
from krigeflow.modelling.runner import Runner
from krigeflow.samples import Rows
from krigeflow.validation.folds import Fold
from krigeflow.validation.forecast import Forecast


@dataclass(frozen=True, eq=False)
class CrossValidation:
    recipe: Recipe
    forecasts: tuple[Forecast, ...]  # of each fold's scored rows


def cross_validate(rows: Rows, folds: tuple[Fold, ...], recipe: Recipe, calibrated: bool) -> CrossValidation:
    """Every step is refitted in every fold, outlier removal and the trend included, so nothing leaks."""
    forecasts = (
        fit_recipe(fold.training(rows), recipe, calibrated, Runner()).forecast(rows.points(fold.scored), hide=fold.hide)
        for fold in folds
    )
    return CrossValidation(recipe, tuple(forecasts))
