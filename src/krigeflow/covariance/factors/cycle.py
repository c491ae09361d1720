"""A cycle along an axis: ρ(u) = exp(−2 sin²(πu / period) / width), MacKay's periodic correlation.

A large width allows a sine wave alone, and a small one a short peak.
"""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.coordinate import Coordinate

CYCLE = "cycle"


def cycle(periods: Floats, width: float) -> Floats:
    return np.asarray(-np.expm1(-2 * np.sin(np.pi * periods) ** 2 / width))


@dataclass(frozen=True)
class Cycle:
    axis: str
    scale: float  # the period
    width: float

    @property
    def coordinate(self) -> Coordinate:
        return Coordinate(self.axis, period=self.scale)  # so that no lag is longer than one period

    @property
    def shape(self) -> tuple[str, float]:
        return CYCLE, self.width

    def correlation(self, lag: Floats | float) -> Floats:
        return 1 - cycle(np.asarray(lag) / self.scale, self.width)

    def frequencies(self, count: int, rng: np.random.Generator) -> Floats:
        """The harmonics follow Skellam's law: that of the difference of two Poisson counts."""
        return np.asarray(np.subtract(*rng.poisson(0.5 / self.width, (2, count))) / self.scale)
