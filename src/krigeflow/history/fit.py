"""Fitting a space-time variogram: the genetic algorithm, and then Fisher scoring."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.compiled.threads import on_threads
from krigeflow.fitting.fit import Fit, FitSettings
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.objectives.likelihood import student_scores
from krigeflow.fitting.optimisers.genetic import genetic_algorithm
from krigeflow.fitting.problem import Problem
from krigeflow.history.likelihood import FREEDOM, TimeLikelihood
from krigeflow.history.readings import History
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.samples import Samples

_POPULATION, _GENERATIONS = 50, 10  # at most, since each call is costly and the scoring goes the rest of the way
_STEPS = 10
_DIFFERENCE = 0.02  # of a gene's span; a smaller one would be lost where kappa is rounded
_LONGEST_STEP = 0.25  # of a gene's span
_CONVERGED = 0.5  # units of deviance


def fit_in_time(sites: Samples, history: History, settings: FitSettings, seed: int) -> Fit:
    ga = settings.ga
    settings = settings.but(
        ga=ga.but(population=min(ga.population, _POPULATION), generations=min(ga.generations, _GENERATIONS))
    )
    objective = TimeLikelihood(FitInputs(sites, settings, NeighbourhoodSettings(), seed), history)
    problem = Problem(objective, round_kappa=True, space=objective.space)
    best = problem.best_of([_score(objective, genetic_algorithm(problem))])
    variogram = objective.space.decode(best)
    return Fit(variogram.scaled(max(objective.scale(variogram), 1e-12)), problem.cost(best), tuple(problem.progress))


def _score(objective: TimeLikelihood, shares: Floats) -> Floats:
    """Newton's method with the expected information. In 17 dimensions it needs a tenth of a simplex's calls."""
    space, weights = objective.space, objective.weights
    centre, prior = space.starts()[0], space.prior_weights**2

    def evaluate(point: Floats) -> tuple[float, Floats, Floats]:
        errors, variances = objective.errors(space.decode(point))
        return objective.deviance(errors, variances) + float(prior @ (point - centre) ** 2), errors, variances

    cost, errors, variances = evaluate(shares)
    for _ in range(_STEPS):
        steps = np.where(shares < 0.5, _DIFFERENCE, -_DIFFERENCE)
        moved = np.array(on_threads(objective.errors, map(space.decode, shares + np.diag(steps))))
        unit = np.sqrt(variances * (FREEDOM - 2) / FREEDOM)
        of_error, of_log_variance = (
            (moved[:, 0] - errors) / unit / steps[:, None],
            np.log(moved[:, 1] / variances) / steps[:, None],
        )
        slope, information = student_scores(errors / unit, of_error, of_log_variance, weights, FREEDOM)
        slope, information = slope + 2 * prior * (shares - centre), information + 2 * np.diag(prior)
        free = ~(((shares <= 0) & (slope > 0)) | ((shares >= 1) & (slope < 0)))
        step = np.zeros(len(shares))
        step[free] = -np.linalg.solve(information[np.ix_(free, free)], slope[free])
        step *= min(1, _LONGEST_STEP / (np.abs(step).max() or 1))
        points = [(shares + length * step).clip(0, 1) for length in (1.5, 1, 0.4)]
        (lowest, *found), point = min(zip(map(evaluate, points), points, strict=True), key=lambda each: each[0][0])
        gain = cost - lowest
        if gain > 0:
            shares, cost, (errors, variances) = point, lowest, found
        if gain < _CONVERGED:
            break
    return shares
