"""Which recipes are worth validating."""

from dataclasses import replace

import numpy as np

from krigeflow.model.arranging import SITES_TO_CHOOSE, Examined
from krigeflow.model.recipe import Recipe
from krigeflow.selection.settings import ModelSettings

# All combinations would be hundreds, so each step varies some choices, one at a time, about the best recipe so far.
STEPS = (
    ("trend_degree", "nested", "isotropic", "nugget"),
    ("clusters", "local_models"),
    ("clusterer",),
)
_SAMPLES_PER_ZONE = 30


def first_recipe(settings: ModelSettings, survey: Examined) -> Recipe:
    # An averaged variogram fades to a nugget by itself. The best single fit to noise would draw patterns.
    if not (survey.has_structure or survey.secondary or survey.are_counts) and not (
        settings.fit.averages and np.ptp(survey.readings.merged().values)
    ):
        return Recipe(method=settings.method(), flat=True)
    takes_log = survey.spans_decades and "log" in settings.transform and not settings.fit.pins_scale
    transforms = ("log",) if takes_log else settings.transform
    clusters = 1 if all(settings.local_models) else settings.clusters[0]
    return Recipe(
        method=settings.method(),
        transform=next((name for name in transforms if name in survey.transforms), transforms[0]),
        spans_decades=survey.spans_decades,
        trend_degree=settings.trend_degree[0],
        clusterer=settings.clusterer[0],
        clusters=clusters,
        nugget=settings.nugget[0],
        nested=settings.nested[0],
        isotropic=settings.isotropic[0],
        local_models=settings.local_models[0] and clusters == 1,
        covariates=tuple(range(survey.readings.covariates.shape[1])),
    )


def variations(best: Recipe, choices: tuple[str, ...], settings: ModelSettings, survey: Examined) -> list[Recipe]:
    """The recipes that differ from `best` in one of the `choices`, and can differ in effect."""
    if best.flat or survey.readings.sites < SITES_TO_CHOOSE:
        return []
    varied = [
        (choice, replace(best, **{choice: option}))
        for choice in choices
        for option in dict.fromkeys(getattr(settings, choice))
        if option != getattr(best, choice)
    ]
    return [recipe for choice, recipe in varied if _matters(choice, recipe, best, survey)]


def _matters(choice: str, recipe: Recipe, best: Recipe, survey: Examined) -> bool:
    fit, sites = recipe.method.fit, survey.readings.sites
    if recipe.local_models and recipe.clusters > 1:
        return False
    if not survey.has_structure and choice != "transform":
        return False
    return {
        "transform": recipe.transform in survey.transforms
        and not fit.pins_scale
        and not (best.spans_decades and best.transform == "log"),
        "clusters": sites >= _SAMPLES_PER_ZONE * recipe.clusters or recipe.clusters == 1,
        "clusterer": recipe.clusters > 1,
        "local_models": sites >= 3 * _SAMPLES_PER_ZONE or not recipe.local_models,
        # What the user has said of the variogram is not overruled.
        "nugget": not fit.constrains("nugget"),
        "nested": fit.model == ("matern",) and not (fit.constrains("psill") or fit.constrains("range")),
        "isotropic": fit.anisotropic and not (fit.constrains("angle") or fit.constrains("ratio")),
    }.get(choice, True)
