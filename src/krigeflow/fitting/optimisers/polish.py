"""A local search that finishes what a global one began."""

import numpy as np
from scipy.optimize import minimize

from krigeflow.arrays import Floats
from krigeflow.fitting.objectives.likelihood import Likelihood
from krigeflow.fitting.optimisers.fisher_scoring import fisher_scoring
from krigeflow.fitting.optimisers.gauss_newton import descend
from krigeflow.fitting.problem import Problem

_REACH = 0.12  # of each parameter's span
_CALLS = 50  # for each parameter


def polish(problem: Problem, shares: Floats) -> Floats:
    """Fisher scoring for a likelihood, and Gauss-Newton where residuals are cheap. Otherwise Nelder and Mead's simplex,
    which needs no smooth cost."""
    if isinstance(problem.objective, Likelihood):
        return problem.best_of([fisher_scoring(problem, problem.objective, shares)])
    if problem.objective.is_sum_of_squares and not problem.objective.kriges:
        return problem.best_of([descend(problem, start) for start in (shares, problem.starts[0])])
    simplex = np.vstack([shares, shares + np.diag(np.where(shares < 0.5, _REACH, -_REACH))])
    options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 1e-4, "maxfev": _CALLS * len(shares)}
    return problem.best_of([minimize(problem.cost, shares, method="Nelder-Mead", options=options).x])
