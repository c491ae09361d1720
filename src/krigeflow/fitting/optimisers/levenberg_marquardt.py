"""Levenberg and Marquardt's damped least squares, from MINPACK."""

import numpy as np
from scipy.optimize import least_squares

from krigeflow.arrays import Floats
from krigeflow.fitting.problem import Problem, fold, unfold


def levenberg_marquardt(problem: Problem) -> Floats:
    padding = np.zeros(len(problem.space))  # MINPACK wants no fewer residuals than parameters

    def residuals(free: Floats) -> Floats:
        return np.append(problem.residuals(fold(free)), padding)

    found = [least_squares(residuals, unfold(start), method="lm", x_scale=1.0).x for start in problem.starts]
    return problem.best_of([fold(free) for free in found])
