"""Averaging a variogram's parameters over their posterior, by adaptive importance sampling.

Few samples fit many variograms about equally well, so the best one is mostly luck. Their weighted mean predicts
better, and where the samples show little structure it has little.

Up to 96 variograms are drawn, in three rounds. The nugget is averaged as a share of the sill, and has a beta prior. The
range and kappa are averaged by their logarithms, and the anisotropy as a vector.
"""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.fitting.problem import Problem

_PASSES, _DRAWS = 3, 32  # each pass draws around the weighted mean of the variograms so far
_EFFECTIVE = 10  # the weights that place a pass are evened out until they are worth this many variograms
_WIDER = 1.3  # a pass's spread against theirs, so that its draws cover the posterior's tails
_LEAST_SPREAD = 0.02  # of each parameter's span
_POWERS = 0.8 ** np.arange(60)  # the exponents that are tried on the weights, to even them out


@dataclass(frozen=True)
class _Proposal:
    """A normal distribution in the unit cube."""

    centre: Floats
    root: Floats  # the Cholesky factor of its covariance

    @classmethod
    def around(cls, points: Floats, log_weights: Floats) -> "_Proposal":
        tempered = np.exp(_POWERS[:, None] * (log_weights - log_weights.max()))
        tempered /= tempered.sum(axis=1, keepdims=True)
        enough = 1 / (tempered**2).sum(axis=1) >= _EFFECTIVE
        weights = tempered[enough.argmax() if enough.any() else -1]
        offsets = points - weights @ points
        covariance = _WIDER**2 * (offsets.T * weights) @ offsets + _LEAST_SPREAD**2 * np.eye(points.shape[1])
        return cls(weights @ points, np.linalg.cholesky(covariance))

    def draw(self, rng: np.random.Generator) -> Floats:
        """Opposite pairs, whose errors cancel in a mean. Draws outside the cube are left out."""
        steps = rng.standard_normal((_DRAWS // 2, len(self.centre))) @ self.root.T
        points = self.centre + np.vstack([steps, -steps])
        return points[((points >= 0) & (points <= 1)).all(axis=1)]

    def log_density(self, points: Floats) -> Floats:
        standard = np.linalg.solve(self.root, (points - self.centre).T)
        return np.asarray(-(standard**2).sum(axis=0) / 2 - np.log(self.root.diagonal()).sum())


def posterior_mean(problem: Problem, best: Floats) -> Floats:
    """The mean in the unit cube. The parameters that are not `averaged` keep their `best` value."""
    free = np.array([parameter.is_averaged for parameter in problem.space.parameters])
    if not free.any():
        return best

    def whole(parts: Floats) -> Floats:
        shares = np.tile(best, (len(parts), 1))
        shares[:, free] = parts
        return shares

    def log_posterior(costs: Floats) -> Floats:
        return np.asarray(-problem.objective.observations * costs / 2)

    tried, costs = zip(*problem.tried, strict=True)
    searched = _Proposal.around(np.array(tried)[:, free], log_posterior(np.array(costs)))
    proposals, points, densities = [searched], np.empty((0, free.sum())), np.empty(0)
    for done in range(1, _PASSES + 1):
        drawn = proposals[-1].draw(problem.rng)
        points = np.vstack([points, drawn])
        densities = np.append(densities, log_posterior(problem.costs(whole(drawn))))
        if not len(points):
            return best
        log_weights = densities - np.logaddexp.reduce([each.log_density(points) for each in proposals], axis=0)
        if done < _PASSES:
            proposals.append(_Proposal.around(points, log_weights))
    weights = np.exp(log_weights - np.logaddexp.reduce(log_weights))
    return problem.space.mean(whole(points), weights)
