"""Gauss and Newton's method, held within the bounds, from several starts."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.fitting.problem import Problem

_ITERATIONS = 40
_DIFFERENCE = 1e-6
_LONGEST_STEP = 0.25  # of a parameter's span: the linear model is not trusted farther


def gauss_newton(problem: Problem) -> Floats:
    return problem.best_of([descend(problem, start) for start in problem.starts])


def descend(problem: Problem, shares: Floats) -> Floats:
    wraps = np.array([parameter.wraps for parameter in problem.space.parameters])
    # A length that is stepped to zero leaves a pure nugget, where no slope leads back.
    lengths = np.array([parameter.name.startswith(("range", "ratio")) for parameter in problem.space.parameters])
    residuals = problem.residuals(shares)
    for _ in range(_ITERATIONS):
        nudges = np.where(shares < 0.5, _DIFFERENCE, -_DIFFERENCE)
        slopes = np.column_stack([problem.residuals(shares + nudge) - residuals for nudge in np.diag(nudges)]) / nudges
        uphill = residuals @ slopes
        slopes[:, ~wraps & (((shares <= 0) & (uphill > 0)) | ((shares >= 1) & (uphill < 0)))] = 0  # held at a bound
        step = np.linalg.lstsq(slopes, -residuals, rcond=1e-5)[0]
        step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        cost = residuals @ residuals
        for halvings in range(12):
            ahead = shares + step / 2**halvings
            ahead = np.where(wraps, ahead % 1, ahead.clip(lengths * shares / 3, 1))
            there = problem.residuals(ahead)
            if there @ there < cost:
                shares, residuals = ahead, there
                break
        if residuals @ residuals >= cost * (1 - 1e-6):
            break
    return shares
