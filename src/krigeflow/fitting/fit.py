"""One fit of a covariance: any objective, by any optimiser that suits it."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from krigeflow.covariance.experimental import ExperimentalVariogram
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.variogram import Variogram
from krigeflow.fitting.averaging import posterior_mean
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.nugget import least_noise, with_own_range
from krigeflow.fitting.objectives import OBJECTIVES
from krigeflow.fitting.objectives.likelihood import Likelihood
from krigeflow.fitting.optimisers import OPTIMISERS
from krigeflow.fitting.optimisers.polish import polish
from krigeflow.fitting.problem import Problem
from krigeflow.fitting.settings import SearchSettings
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.samples import Samples
from krigeflow.settings_group import one_of

_AVERAGED_UP_TO = 500  # sites; with more, the plausible variograms are all close to the best one
_AVERAGED_PARAMETERS = 12  # the draws cannot cover more dimensions


class FitSettings(SearchSettings):
    objective: Annotated[str, one_of(OBJECTIVES)] = "likelihood"
    """What the fit minimises."""
    optimiser: Annotated[str, one_of(OPTIMISERS)] = "ga"
    """How it searches."""

    @model_validator(mode="after")
    def _suited(self) -> Self:
        if OPTIMISERS[self.optimiser].needs_residuals and not OBJECTIVES[self.objective].is_sum_of_squares:
            others = ", ".join(name for name, optimiser in OPTIMISERS.items() if not optimiser.needs_residuals)
            raise ValueError(f"{self.optimiser} needs a sum of squares, which {self.objective} is not; use {others}")
        for name, value in (*self.fixed.items(), *((name, high) for name, (_, high) in self.bounds.items())):
            Variogram(**{name.partition("_")[0]: value})  # type: ignore[arg-type]  # refuses an impossible value
        return self

    @property
    def averages(self) -> bool:
        return self.average and self.objective == "likelihood"


@dataclass(frozen=True)
class Fit:
    covariance: Covariance
    cost: float
    progress: tuple[float, ...] = ()  # the best cost after each generation or start
    point: tuple[tuple[str, float], ...] = ()  # where it lies in its search space, by the parameters' names

    @property
    def variogram(self) -> Variogram:
        return self.covariance.variogram


def fit(
    source: Samples | ExperimentalVariogram,
    settings: FitSettings,
    neighbourhood: NeighbourhoodSettings,
    seed: int,
    prior: Variogram | None = None,
    plausible_noise: float = math.inf,
    secondary: Covariance | None = None,
    like: Fit | None = None,
) -> Fit:
    """See `FitInputs` for `prior` and `secondary`, and `with_own_range` for `plausible_noise`.

    Args:
        like: a fit to much the same samples, as on another scale. The search then only polishes it, as it does a
            `prior`.
    """
    if source.variance == 0:
        return flat_fit(source)
    objective = OBJECTIVES[settings.objective](FitInputs(source, settings, neighbourhood, seed, prior, secondary))
    optimiser = OPTIMISERS[settings.optimiser]
    problem = Problem(objective, round_kappa=objective.kriges and not optimiser.needs_residuals)
    names, known = [each.name for each in problem.space.parameters], dict(like.point if like else ())
    best = np.array([known.get(*each) for each in zip(names, problem.starts[0].tolist(), strict=True)])
    averaged = sum(parameter.is_averaged for parameter in problem.space.parameters)
    averages = (
        settings.averages and len(objective.inputs.samples) <= _AVERAGED_UP_TO and averaged <= _AVERAGED_PARAMETERS
    )
    is_near = bool(known or prior) and settings.polish and not averages and settings.objective == "likelihood"
    if is_near and isinstance(source, Samples) and not source.axes:  # another scale can mislead, as a skewed one does
        best = problem.best_of([best, problem.starts[0]])
    for done in range(is_near and objective.passes > 1, objective.passes if len(best) else 0):
        if done:
            problem.next_pass(best)
        before = best
        if not (is_near or (done and objective.only_polishes_again)):
            best = optimiser.search(problem)
        if objective.only_polishes_again or (settings.polish and not averages) or secondary is not None:
            best = polish(problem, best)
        if done and np.abs(best - before).max() < 1e-4:
            break
    if averages and len(best):
        best = problem.best_of([posterior_mean(problem, best)])
    covariance = problem.space.decode(best)
    if objective.free_scale:  # the search could not see the sill, so it would otherwise be arbitrary
        covariance = covariance.scaled(max(objective.scale(covariance), 1e-12))
    if isinstance(source, Samples) and (not settings.constrains("nugget") or settings.fixed.get("nugget") == 0):
        covariance = replace(covariance, noise=max(covariance.noise, least_noise(source)))
    if settings.own_range and isinstance(source, Samples):
        likelihood = objective if isinstance(objective, Likelihood) else Likelihood(objective.inputs)
        covariance = with_own_range(covariance, likelihood, plausible_noise)
    return Fit(covariance, problem.cost(best), tuple(problem.progress), tuple(zip(names, best.tolist(), strict=True)))


def flat_fit(source: Samples | ExperimentalVariogram) -> Fit:
    """A pure nugget, for values without spatial structure."""
    nugget = source.variance
    if isinstance(source, Samples):
        nugget = (nugget * len(source) + source.scatter.sum()) / max(len(source) - 1, source.counts.sum() - 1, 1)
        nugget = max(nugget, source.variance)
        if source.observation and not source.variance:  # so wide that only the bounds hold it
            nugget = float(3 * source.values[0]) ** 2
    return Fit(Covariance.of(Variogram(psill=0, nugget=nugget)), 1.0)
