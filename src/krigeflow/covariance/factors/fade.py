"""A fade along an axis: ρ(u) = exp(−|u| / scale), the correlation of the Ornstein-Uhlenbeck process."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats


@dataclass(frozen=True)
class Fade:
    axis: str
    scale: float

    @property
    def shape(self) -> tuple[str, float]:
        return "exponential", 0.0

    def correlation(self, lag: Floats | float) -> Floats:
        return np.asarray(np.exp(-np.abs(lag) / self.scale))
