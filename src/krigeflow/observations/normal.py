"""A plain number: the latent value plus a normal error."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.observations.observation import Observation


@dataclass(frozen=True, eq=False)
class Normal(Observation):
    @classmethod
    def of(cls, values: Floats, errors: Floats | None = None) -> Self:
        """`errors` are standard errors."""
        return cls(values, np.zeros(len(values)) if errors is None else errors**2)

    def tilted(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        gain = variance / (variance + self.noise)
        return mean + gain * (self.values - mean), gain * self.noise
