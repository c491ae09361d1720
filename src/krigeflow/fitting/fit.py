"""One fit of a covariance: any objective, by any optimiser that suits it."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator
from scipy.special import chdtri

from krigeflow.covariance.experimental import ExperimentalVariogram
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.variogram import Variogram
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.objectives import OBJECTIVES
from krigeflow.fitting.optimisers import OPTIMISERS
from krigeflow.fitting.optimisers.polish import polish
from krigeflow.fitting.posterior import posterior_mean
from krigeflow.fitting.problem import Problem
from krigeflow.fitting.settings import SearchSettings
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.samples import Samples
from krigeflow.settings_group import one_of

_AVERAGED_UP_TO = 500  # sites; with more, the plausible variograms are all close to the best one
_AVERAGED_GENES = 12  # the draws cannot cover more dimensions
_WILDEST_REPEATS = 10.0  # times the median variance of a site's repeats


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

    @property
    def variogram(self) -> Variogram:
        return self.covariance.variogram


def fit(
    source: Samples | ExperimentalVariogram,
    settings: FitSettings,
    neighbourhood: NeighbourhoodSettings,
    seed: int,
    prior: Variogram | None = None,
) -> Fit:
    if source.variance == 0:
        return flat_fit(source)
    objective = OBJECTIVES[settings.objective](FitInputs(source, settings, neighbourhood, seed, prior))
    optimiser = OPTIMISERS[settings.optimiser]
    problem = Problem(objective, round_kappa=objective.kriges and not optimiser.needs_residuals)
    best = problem.starts[0]
    for done in range(objective.passes if len(best) else 0):
        if done:
            problem.next_pass(best)
        before, best = best, optimiser.search(problem)
        if settings.averages and len(objective.inputs.samples) <= _AVERAGED_UP_TO and len(best) <= _AVERAGED_GENES:
            best = problem.best_of([posterior_mean(problem, best)])
        elif settings.polish:
            best = polish(problem, best)
        if done and np.abs(best - before).max() < 1e-4:
            break
    covariance = problem.space.decode(best)
    if objective.free_scale:  # the search could not see the sill, so it would otherwise be arbitrary
        covariance = covariance.scaled(max(objective.scale(covariance), 1e-12))
    if isinstance(source, Samples) and (not settings.constrains("nugget") or settings.fixed.get("nugget") == 0):
        covariance = replace(covariance, noise=max(covariance.noise, _least_nugget(source)))
    return Fit(covariance, problem.cost(best), tuple(problem.progress))


def flat_fit(source: Samples | ExperimentalVariogram) -> Fit:
    """A pure nugget, for values without spatial structure."""
    nugget = source.variance
    if isinstance(source, Samples):
        nugget = (nugget * len(source) + source.scatter.sum()) / max(len(source) - 1, source.counts.sum() - 1, 1)
        nugget = max(nugget, source.variance)
    return Fit(Covariance.of(Variogram(psill=0, nugget=nugget)), 1.0)


def _least_nugget(samples: Samples) -> float:
    """Repeats at one site differ by the nugget alone, so it is at least the 90% lower bound on their variance.

    A few sites cannot speak for them all. So two sites, or every fiftieth if that is more, count as repeats that
    agreed, and no site counts for much more than the median one.
    """
    repeated, agreed = samples.take(samples.counts > 1), max(len(samples) // 50, 2)
    freedom = repeated.counts - 1
    variances = repeated.scatter / freedom
    usual = np.median(np.append(variances, np.zeros(agreed)))
    return float(freedom @ np.minimum(variances, _WILDEST_REPEATS * usual) / chdtri(freedom.sum() + agreed, 0.1))
