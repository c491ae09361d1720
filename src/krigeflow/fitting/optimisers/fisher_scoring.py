"""Fisher scoring: Newton's method for a likelihood, with the expected Hessian in place of the observed one."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.fitting.objectives.likelihood import Likelihood
from krigeflow.fitting.problem import Problem

_STEPS = 15
_DIFFERENCE = 0.015  # of a parameter's span; a smaller one would be lost where kappa is rounded
_LONGEST_STEP = 0.25  # of a parameter's span, for any one parameter
_CONVERGED = 0.2  # units of deviance, of which 1 is a standard error
# Each step tries these together: Marquardt's damping, as a share of the Hessian's mean diagonal, and a length.
_TRIALS = ((1e-6, 2.0), (1e-6, 1.0), (1e-6, 0.5), (1e-3, 1.5), (1e-2, 1.0), (1e-1, 1.0), (1.0, 1.0), (1.0, 0.2))


def fisher_scoring(problem: Problem, objective: Likelihood, shares: Floats) -> Floats:
    """The model stays as it is, if that is a parameter."""
    parameters, cost = problem.space.parameters, problem.cost(shares)
    wraps, smooth = (
        np.array([parameter.wraps for parameter in parameters]),
        np.array([parameter.name != "model" for parameter in parameters]),
    )
    for _ in range(_STEPS):
        steps = np.where(shares < 0.5, _DIFFERENCE, -_DIFFERENCE)
        around = [shares, *(shares + np.diag(steps * smooth))]
        slope, information = objective.slope_and_information([problem.space.decode(each) for each in around], steps)
        slope += 2 * problem.prior_weights * (shares - problem.space.prior_centres)
        information += 2 * np.diag(problem.prior_weights)
        free = wraps | ~(((shares <= 0) & (slope > 0)) | ((shares >= 1) & (slope < 0)))
        slope, information = slope[free], information[np.ix_(free, free)]
        if not (np.isfinite(information).all() and information.any()):
            break
        ridge, points = information.diagonal().mean() * np.eye(len(slope)), np.tile(shares, (len(_TRIALS), 1))
        for point, (damping, length) in zip(points, _TRIALS, strict=True):
            step = np.linalg.solve(information + damping * ridge, -slope)
            point[free] += length * step * _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        points = np.where(wraps, points % 1, points.clip(0, 1))
        costs = problem.costs(points)
        gain = cost - costs.min()
        if gain > 0:
            shares, cost = points[costs.argmin()], costs.min()
        if gain * objective.observations < _CONVERGED:
            break
    return shares
