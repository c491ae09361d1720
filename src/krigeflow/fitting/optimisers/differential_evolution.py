"""Differential evolution, from scipy."""

from scipy import optimize

from krigeflow.arrays import Floats
from krigeflow.fitting.problem import Problem


def differential_evolution(problem: Problem) -> Floats:
    """It gets the GA's population and generations, so that the two compare at an equal cost."""
    settings = problem.settings.ga
    population = problem.rng.random((max(settings.population, 5), len(problem.space)))
    population[0] = problem.starts[0]
    best: Floats = optimize.differential_evolution(
        problem.cost,
        [(0, 1)] * len(problem.space),
        init=population,
        maxiter=settings.generations - 1,
        tol=1e-6,
        polish=False,
        rng=problem.rng,
        callback=lambda intermediate_result: problem.progress.append(float(intermediate_result.fun)),
    ).x
    return best
