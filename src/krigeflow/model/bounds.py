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

    @property
    def ends(self) -> tuple[float, float]:
        return -np.inf if self.floor is None else self.floor, np.inf if self.ceiling is None else self.ceiling
