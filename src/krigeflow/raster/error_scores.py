"""Realisations of a map's errors, as normal scores."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from krigeflow.analysis.change import error_correlation, paired_scores
from krigeflow.arrays import Floats, Ints
from krigeflow.covariance.variogram import Variogram
from krigeflow.geometry import spacing
from krigeflow.kriging.simulation.conditional import ErrorField
from krigeflow.model.member import Member
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.places import TIME
from krigeflow.selection.ensemble import Model

_NEIGHBOURS = 32


def error_scores(model: Model, targets: Floats, keys: Ints, count: int, of_change: bool = False) -> Floats:
    """A column for each realisation; see `ErrorField.at` for `keys`.

    Args:
        of_change: those of the difference between two dates, which the lasting field drops out of.
    """
    _, variance, errors = _error_field(model, count, of_change).at(targets, keys)
    if regional := sum(map(_regional_variance, model.change if of_change and model.change else [model])):
        shift = np.random.default_rng([_simulated(model).recipe.method.seed, of_change]).standard_normal(count)
        errors, variance = errors + np.sqrt(regional) * shift, variance + regional
    return np.divide(errors, np.sqrt(variance)[:, None], out=np.zeros_like(errors), where=variance[:, None] > 0)


def scores_of_both_dates(model: Model, targets: Floats, keys: Ints, common: Floats) -> tuple[Floats, Floats]:
    """The earlier and the later date's, from the `error_scores` that they have in common."""
    apart = error_scores(model, targets, keys, common.shape[1], of_change=True)
    return paired_scores(error_correlation(model, targets), common, apart)


def _regional_variance(model: Model) -> float:
    """Of the error that all targets share: how far the region's level may have moved beyond the last reading."""
    surface, total = _simulated(model).surface, 0.0
    newest = surface.residuals.take(surface.visits.recent)
    for part in surface.commonest.parts:
        in_time = (factor for factor in part.along if factor.axis == TIME)
        kept = np.prod([factor.correlation(max(model.at[TIME] - newest.axes[TIME].max(), 0)) for factor in in_time])
        total += 2 * part.sill * (1 - kept) if part.spatial is None else 0.0
    return total


def _simulated(model: Model) -> Member:
    """The heaviest member that has a single variogram, or else the heaviest."""
    return next((each for each in model.members if len(each.fits) == 1), model.members[0])


@lru_cache(maxsize=2)
def _error_field(model: Model, count: int, of_change: bool) -> ErrorField:
    member = _simulated(model)
    surface, own = member.surface, member.surface.kriging
    neighbourhood = NeighbourhoodSettings(neighbours=own.neighbours or _NEIGHBOURS, seamless=own.seamless)
    variogram = (surface.commonest.varying() if of_change else surface.commonest).variogram
    samples = surface.residuals.take(surface.visits.recent).by_site()
    # A survey cannot tell noise from structure that is finer than its spacing. Counting the whole nugget as noise
    # would let it average away over small cells, and leave the zones' errors too low.
    fine = Variogram("exponential", variogram.nugget / 2, spacing(samples.coords) / 2)
    variogram = replace(variogram, nugget=variogram.nugget / 2) + fine
    return ErrorField(samples, variogram, neighbourhood, count, member.recipe.method.seed + of_change)
