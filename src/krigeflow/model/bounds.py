"""The floor and the ceiling of a survey's predictions."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats


@dataclass(frozen=True)
class Bounds:
    floor: float | None = None
    ceiling: float | None = None

    @classmethod
    def keeping_the_sign(cls, values: Floats) -> "Bounds":
        """Nothing below 0 if no value is negative, and nothing above 0 if none is positive."""
        return cls(floor=0.0 if values.min() >= 0 else None, ceiling=0.0 if values.max() <= 0 else None)

    def clip(self, values: Floats) -> Floats:
        return values if self == Bounds() else np.clip(values, self.floor, self.ceiling)
