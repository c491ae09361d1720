"""What an optimiser sees: a cost on the unit cube."""

import math
from collections.abc import Sequence

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.parts import Covariance
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.search_space import SearchSpace


class Objective:
    """A measure of how badly a covariance suits the inputs, in no unit."""

    is_sum_of_squares = True  # it defines `residuals`; any other defines `costs`
    kriges = False  # it calls the kriging kernels
    blind_to_scale = False  # it is the same, or can be made so, when all semivariances are multiplied
    sees_axes = False  # it can tell how the values vary along any further axes
    observations = 0.0  # if the cost is a deviance, how many it is the mean of
    only_polishes_again = False  # each pass ends with a polish, and the later ones have no other search
    passes = 1  # how often the search is run, with `reweight` between

    def __init__(self, inputs: FitInputs) -> None:
        self.inputs = inputs
        self.free_scale = self.blind_to_scale and not (inputs.settings.pins_scale or inputs.settings.sill_is_variance)
        self.free_scale &= inputs.secondary is None  # their covariance has a scale

    def residuals(self, covariance: Covariance) -> Floats:
        """The terms whose squares add up to the cost."""
        return np.sqrt(self.costs([covariance]))

    def costs(self, covariances: Sequence[Covariance]) -> list[float]:
        return [float(residuals @ residuals) for residuals in map(self.residuals, covariances)]

    def scale(self, covariance: Covariance) -> float:
        """The factor on the semivariances that gives the standardised errors a mean square of 1."""
        return 1.0

    def reweight(self, covariance: Covariance) -> None:
        """Learn from one pass's result before the next."""


class Problem:
    def __init__(self, objective: Objective, round_kappa: bool) -> None:
        inputs = objective.inputs
        self.objective, self.settings = objective, inputs.settings
        self.space = SearchSpace(inputs, objective.free_scale, round_kappa)
        self.starts = self.space.starts()
        self.prior_weights = self.space.prior_weights / (objective.observations or math.inf)
        self.rng = np.random.default_rng(inputs.seed)
        self.progress: list[float] = []  # the best cost after each generation or start
        self.tried: list[tuple[Floats, float]] = []  # each distinct point so far, and its cost
        self._places: dict[Covariance, int] = {}  # its place in `tried`

    def cost(self, shares: Floats) -> float:
        return float(self.costs(shares[None])[0])

    def costs(self, points: Floats) -> Floats:
        """The covariances that are new are scored together, and none is scored twice."""
        covariances = [self.space.decode(shares) for shares in points]
        places = [self._places.setdefault(covariance, len(self._places)) for covariance in covariances]
        if new := [places.index(place) for place in range(len(self.tried), len(self._places))]:
            priors = (points[new] - self.space.prior_centres) ** 2 @ self.prior_weights
            costs = self.objective.costs([covariances[number] for number in new]) + priors
            # Rounded, so that a change of units cannot decide between two equally good models.
            self.tried += zip(
                points[new], [round(c, 9) if math.isfinite(c) else 1e30 for c in costs.tolist()], strict=True
            )
        return np.array([self.tried[place][1] for place in places])

    def residuals(self, shares: Floats) -> Floats:
        return self.objective.residuals(self.space.decode(shares))

    def best_of(self, found: list[Floats]) -> Floats:
        costs = [self.cost(shares) for shares in found]
        self.progress += np.minimum.accumulate(costs).tolist()
        return found[int(np.argmin(costs))]

    def next_pass(self, shares: Floats) -> None:
        self.objective.reweight(self.space.decode(shares))
        self.starts = [shares]
        self._places.clear()
        self.tried.clear()


def fold(free: Floats) -> Floats:
    """Map any real numbers into the unit cube, for optimisers that know no bounds."""
    return np.sin(free) ** 2


def unfold(shares: Floats) -> Floats:
    """The inverse of `fold`, kept off the cube's faces, where its slope is zero."""
    return np.arcsin(np.sqrt(np.clip(shares, 0.01, 0.99)))
