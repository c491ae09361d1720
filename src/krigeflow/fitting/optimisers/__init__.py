"""The optimisers, by name. Each takes a problem and returns its best point of the unit cube."""

from collections.abc import Callable
from dataclasses import dataclass

from krigeflow.arrays import Floats
from krigeflow.fitting.optimisers.differential_evolution import differential_evolution
from krigeflow.fitting.optimisers.gauss_newton import gauss_newton
from krigeflow.fitting.optimisers.genetic import genetic_algorithm
from krigeflow.fitting.optimisers.levenberg_marquardt import levenberg_marquardt
from krigeflow.fitting.optimisers.random_walk import random_walk
from krigeflow.fitting.problem import Problem


@dataclass(frozen=True)
class Optimiser:
    search: Callable[[Problem], Floats]
    needs_residuals: bool = False


OPTIMISERS = {
    "ga": Optimiser(genetic_algorithm),
    "random-walk": Optimiser(random_walk),
    "levenberg-marquardt": Optimiser(levenberg_marquardt, needs_residuals=True),
    "gauss-newton": Optimiser(gauss_newton, needs_residuals=True),
    "differential-evolution": Optimiser(differential_evolution),
}
