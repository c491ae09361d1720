"""What an optimiser sees: a cost on the unit cube."""

import math
from collections.abc import Sequence

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.variogram import Variogram
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.search_space import Space


class Objective:
    """A measure of how badly a variogram suits the inputs, in no unit."""

    is_sum_of_squares = True  # it defines `residuals`; any other defines `costs`
    kriges = False  # it calls the kriging kernels
    blind_to_scale = False  # it is the same, or can be made so, when all semivariances are multiplied
    observations = 0  # if the cost is a deviance, how many it is the mean of
    rounds = 1  # how often the search is run, with `reweight` between

    def __init__(self, inputs: FitInputs) -> None:
        self.inputs = inputs
        self.free_scale = self.blind_to_scale and not (inputs.settings.pins_scale or inputs.settings.sill_is_variance)

    def residuals(self, variogram: Variogram) -> Floats:
        """The terms whose squares add up to the cost."""
        return np.sqrt(self.costs([variogram]))

    def costs(self, variograms: Sequence[Variogram]) -> list[float]:
        return [float(residuals @ residuals) for residuals in map(self.residuals, variograms)]

    def scale(self, variogram: Variogram) -> float:
        """The factor on the semivariances that gives the standardised errors a mean square of 1."""
        return 1.0

    def reweight(self, variogram: Variogram) -> None:
        """Learn from one round's result before the next."""


class Problem:
    def __init__(self, objective: Objective, round_kappa: bool, space: Space | None = None) -> None:
        inputs = objective.inputs
        self.objective, self.settings = objective, inputs.settings
        self.space = space or Space(inputs, objective.free_scale, round_kappa)
        self.starts = self.space.starts()
        self.rng = np.random.default_rng(inputs.seed)
        self.progress: list[float] = []  # the best cost after each generation or start
        self.tried: list[tuple[Floats, float]] = []  # each distinct point so far, and its cost
        self._costs: dict[Variogram, float] = {}

    def cost(self, shares: Floats) -> float:
        return float(self.costs(shares[None])[0])

    def costs(self, points: Floats) -> Floats:
        """The variograms that are new are scored together, and none is scored twice."""
        variograms = [self.space.decode(shares) for shares in points]
        new: dict[Variogram, Floats] = {}
        for variogram, shares in zip(variograms, points, strict=True):
            if variogram not in self._costs:
                new.setdefault(variogram, shares.copy())
        for (variogram, shares), cost in zip(new.items(), self.objective.costs(list(new)) if new else (), strict=True):
            # Rounded, so that a change of units cannot decide between two equally good models.
            cost = self._costs[variogram] = round(cost, 9) if math.isfinite(cost) else 1e30
            self.tried.append((shares, cost))
        return np.array([self._costs[variogram] for variogram in variograms])

    def residuals(self, shares: Floats) -> Floats:
        return self.objective.residuals(self.space.decode(shares))

    def best_of(self, found: list[Floats]) -> Floats:
        costs = [self.cost(shares) for shares in found]
        self.progress += np.minimum.accumulate(costs).tolist()
        return found[int(np.argmin(costs))]

    def next_round(self, shares: Floats) -> None:
        self.objective.reweight(self.space.decode(shares))
        self.starts = [shares]
        self._costs.clear()


def fold(free: Floats) -> Floats:
    """Map any real numbers into the unit cube, for optimisers that know no bounds."""
    return np.sin(free) ** 2


def unfold(shares: Floats) -> Floats:
    """The inverse of `fold`, kept off the cube's faces, where its slope is zero."""
    return np.arcsin(np.sqrt(np.clip(shares, 0.01, 0.99)))
