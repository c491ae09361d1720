"""Expectation propagation with whole matrices, for readings that each say so little that no neighbourhood is enough."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.inference.matching import matched
from krigeflow.observations.counted import Counted
from krigeflow.readings.samples import Samples

_STEP = 0.8
_OF_PRESENCE = 3.0  # the usual standard deviation of its log odds


@dataclass(frozen=True, eq=False)
class StandIns:
    """The noisy numbers that stand for some counts, standardised. A sweep changes them in place."""

    observation: Counted
    centre: float
    unit: float
    values: Floats
    noise: Floats

    @classmethod
    def of(cls, observation: Counted) -> Self:
        """From each count alone."""
        centre = float(observation.pooled(np.zeros(len(observation), np.int64)).values[0])
        unit = _OF_PRESENCE if observation.is_presence else 1.5 * float(np.sqrt(observation.rough_latent.var() + 0.1))
        found, every = cls(observation, centre, unit, *np.ones((2, len(observation)))), np.arange(len(observation))
        found._match(every, 0 * found.values, found.values / 4, step=1.0)
        return found

    def samples(self, sites: Samples) -> Samples:
        """They share its arrays."""
        return replace(sites, values=self.values, noise=self.noise, observation=None)

    def sweep(self, rows: Ints, precision: Floats, weights: Floats) -> None:
        """From the diagonal of the inverse covariance matrix, and that inverse times the values."""
        variance = np.maximum(1 / precision - self.noise[rows], 1e-9)
        self._match(rows, self.values[rows] - weights / precision, variance, _STEP)

    def _match(self, rows: Ints, mean: Floats, variance: Floats, step: float) -> None:
        likely, left = self.observation.take(rows).tilted(self.centre + self.unit * mean, self.unit**2 * variance)
        tilted, before = (
            ((likely - self.centre) / self.unit, left / self.unit**2),
            (self.values[rows], self.noise[rows]),
        )
        self.values[rows], self.noise[rows] = matched((mean, variance), tilted, before, step)
