"""What a reader of the map should be warned of."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from krigeflow.model.model import Model
from krigeflow.outliers.suspects import Suspects
from krigeflow.posterior.on_date import time_warnings
from krigeflow.posterior.posterior import Posterior
from krigeflow.selection.skill import NO_SKILL

_FEW_SITES = 30
_NAMED_SUSPECTS = 20  # more warnings would bury the others
_NO_SKILL = 0.95  # an NMSE at which the map explains a twentieth of the variance
_LOW_COVERAGE, _BY_CHANCE = 0.88, 2.5  # a coverage must be below this, and this many standard errors below 95%
_UNREACHED = 0.05  # the share of unscored rows beyond which the reported error is that of another map
_NOTABLE_TAU = 0.1  # among thousands of samples, far less is significant


def model_warnings(
    posterior: Posterior, covariates: Sequence[str] = (), name_site: Callable[[int], str] | None = None
) -> list[str]:
    """The warnings, each once.

    Args:
        covariates: their names.
        name_site: gives the name of a row's site from the row's index. Without it, a site is named by its position.
    """
    found = [
        *_of_suspects(posterior.suspects, name_site),
        *time_warnings(posterior),
        *posterior.notes,
        *_of_the_whole(posterior),
    ]
    found += _of_the_recipe(posterior.model)
    varying = posterior.model.drift.columns.kinds if posterior.model.drift else range(len(covariates))
    found += [
        f"The covariate {name} is the same at every sample, so it was left out."
        for number, name in enumerate(covariates)
        if number not in (*varying, *posterior.model.samples.dated)
    ]
    used = [gain.name for gain in posterior.choice.gains if gain.is_used]
    found += [
        f"The secondary variable {gain.name} helps only where it was measured, so the map does without it. Targets at "
        "its sites use it."
        for gain in posterior.choice.gains
        if gain.is_used and not gain.serves_the_map
    ]
    found += [
        f"The secondary variable {name} did not help, so it was left out."
        for name in posterior.secondary
        if name not in used
    ]
    return list(dict.fromkeys(found))


def _of_suspects(suspects: Suspects, name_site: Callable[[int], str] | None) -> Iterator[str]:
    beyond = np.maximum(suspects.values - suspects.high, suspects.low - suspects.values)
    for number in np.argsort(-beyond, kind="stable")[:_NAMED_SUSPECTS].tolist():
        x, y = suspects.coords[number]
        site = name_site(int(suspects.rows[number])) if name_site else f"({x:.10g}, {y:.10g})"
        low, high, before = (
            suspects.spell(number, each[number]) for each in (suspects.low, suspects.high, suspects.expected)
        )
        why = f"its neighbours read {low}" + f" to {high}" * (high != low)
        if suspects.jumped[number]:
            why = f"it jumped from {'about ' * (before[0] != '<')}{before}, and {why}"
        shown = "shows it near that site only" if suspects.reaches[number] else "follows it"
        yield (
            f"The reading of {suspects.spell(number)} at {site} is suspect: {why}. The map {shown}; "
            "check it, or sample there again."
        )
    if len(suspects) > _NAMED_SUSPECTS:
        yield f"{len(suspects) - _NAMED_SUSPECTS:,} more readings are suspect, and lie closer to their neighbours'."


def _of_the_whole(posterior: Posterior) -> Iterator[str]:
    model, scores = posterior.model, posterior.choice.held_out.suited().scores(only_ordinary=True)
    if (limit := posterior.only_limit) is not None:
        kind = "a non-detect" if limit.startswith("below") else "above its range"
        but = "but the suspects " * bool(len(posterior.outliers.suspects))
        yield (
            f"Every reading {but}is {kind}, so the map draws no "
            f"pattern. It takes all values to lie anywhere {limit}, the newest readings' usual limit, and cannot tell "
            "whether they pass a limit beyond that. Ask the laboratory to measure further."
        )
    elif (skill := posterior.skill) is not None:
        if skill.gain < NO_SKILL:
            yield "Under validation the map does next to no better than one figure for all, so distrust its patterns."
    elif model.recipe.flat and not model.samples.variance:
        if len(posterior.suspects):
            yield "Apart from the suspects every site has the same value, so elsewhere the map is that constant."
        else:
            yield "Every site has the same value, so the map is that constant."
    elif model.recipe.flat or (not posterior.has_structure and scores.nmse > _NO_SKILL):
        yield (
            "The survey shows no spatial structure: nearby samples are hardly more alike than distant ones, so the "
            "map stays close to their mean. Sample more densely to map this variable."
        )
    elif scores.nmse > _NO_SKILL:
        yield (
            f"Under validation the map does little or no better than the survey's mean (NMSE {scores.nmse:.2f}); "
            "the spatial structure is weak, so distrust its patterns."
        )
    if posterior.sites < _FEW_SITES:
        yield f"With only {posterior.sites} sites, the variogram and the error map are uncertain."
    held = posterior.choice.held_out.suited().scores().coverage95
    if held < min(_LOW_COVERAGE, 0.95 - _BY_CHANCE * np.sqrt(0.95 * 0.05 / scores.rows)):
        yield f"The 95% intervals held only {held:.0%} of the held-out values; the error map is too low."
    if posterior.choice.unreached > _UNREACHED:
        yield (
            f"Validation could not score {posterior.choice.unreached:.0%} of the held-out rows, which had no sample in "
            "reach; its error holds only near the data. Raise kriging.max_distance if it is set."
        )
    if dropped := len(posterior.outliers.dropped):
        yield (
            f"{dropped:,} of {posterior.arrangement.rows:,} rows were dropped as outliers "
            f"({posterior.outliers.rule}); if they are real, set outliers to keep."
        )


def _of_the_recipe(model: Model) -> Iterator[str]:
    recipe = model.recipe
    if len(model.fits) < recipe.clusters:
        yield (
            f"The samples allow {len(model.fits)} of the {recipe.clusters} clusters asked for, since each needs "
            f"{recipe.method.clustering.min_size} samples."
        )
    if model.trend.degree < recipe.trend_degree:
        yield f"The samples allow a trend of degree {model.trend.degree}, not the {recipe.trend_degree} asked for."
    # Blended clusters share their neighbours, so a slope inside one is no fault there.
    for number, check in enumerate(model.checks if not recipe.method.clustering.blend else (), 1):
        if check.remains and max(abs(check.along_x.tau), abs(check.along_y.tau)) >= _NOTABLE_TAU:
            yield (
                f"A trend remains in cluster {number} (Mann-Kendall tau {check.along_x.tau:.2f} along x and "
                f"{check.along_y.tau:.2f} along y); its variogram may overstate the range."
            )
