"""A decay along an axis: ρ(u) = exp(−|u| / scale), the correlation of the Ornstein-Uhlenbeck process."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.coordinate import Coordinate


@dataclass(frozen=True)
class Decay:
    axis: str
    scale: float
    knee: float = 0.0  # see `Coordinate`

    @property
    def coordinate(self) -> Coordinate:
        return Coordinate(self.axis, knee=self.knee)

    @property
    def shape(self) -> tuple[str, float]:
        return "exponential", 0.0

    def correlation(self, lag: Floats | float) -> Floats:
        return np.asarray(np.exp(-np.abs(lag) / self.scale))

    def frequencies(self, count: int, rng: np.random.Generator) -> Floats:
        """Cauchy's law, with one draw from each of its equally likely strata."""
        levels = (rng.permutation(count) + rng.random(count)) / count
        return np.asarray(np.tan(np.pi * (levels - 0.5)) / (2 * np.pi * self.scale))
