"""The floor and the ceiling of a survey's predictions."""

from dataclasses import dataclass

import numpy as np

from krigeflow.observations.observation import Observation


@dataclass(frozen=True)
class Bounds:
    floor: float | None = None
    ceiling: float | None = None

    @classmethod
    def of(cls, readings: Observation, keeps_sign: bool) -> "Bounds":
        """To keep the sign: nothing below 0 if no value is negative, and nothing above 0 if none is positive.

        If all readings lie on one side of their limits, so does everything.
        """
        values, side = readings.values, readings.only_side
        signed = cls(floor=0.0 if values.min() >= 0 else None, ceiling=0.0 if values.max() <= 0 else None)
        limits = cls(float(readings.ends[0].min()), float(readings.ends[1].max())) if side else cls()
        return limits.within(signed if keeps_sign else cls())

    def within(self, other: "Bounds") -> "Bounds":
        floor, ceiling = np.clip(self.ends, *other.ends).tolist()
        return Bounds(*(end if np.isfinite(end) else None for end in (floor, ceiling)))

    @property
    def ends(self) -> tuple[float, float]:
        return -np.inf if self.floor is None else self.floor, np.inf if self.ceiling is None else self.ceiling
