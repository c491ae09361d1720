"""The random walk with direction exploitation, after Kushavand and others."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.fitting.problem import Problem, fold, unfold

_PATIENCE = 10  # fruitless directions for each parameter, before the step is halved
_FINEST = 1e-6


def random_walk(problem: Problem) -> Floats:
    """Step along a random direction for as long as the cost falls.

    The paper keeps one small step throughout. Halving a larger one reaches the same minimum in far fewer calls.
    """
    return problem.best_of([_walk(problem, unfold(start)) for start in problem.starts])


def _walk(problem: Problem, position: Floats) -> Floats:
    cost, step, fruitless = problem.cost(fold(position)), problem.settings.walk.step * np.pi / 2, 0
    for _ in range(problem.settings.walk.directions // len(problem.starts)):
        direction = problem.rng.uniform(-1, 1, len(position))
        direction *= step / np.linalg.norm(direction)
        fruitless += 1
        while (ahead := problem.cost(fold(position + direction))) < cost:
            position, cost, fruitless = position + direction, ahead, 0
        if fruitless > _PATIENCE * len(position):
            step, fruitless = step / 2, 0
        if step < _FINEST:
            break
    return fold(position)
