"""The floor and the ceiling of a survey's predictions."""

from dataclasses import dataclass

import numpy as np

from krigeflow.readings.intervals import Intervals


@dataclass(frozen=True)
class Bounds:
    floor: float | None = None
    ceiling: float | None = None

    @classmethod
    def of(cls, readings: Intervals, keeps_sign: bool) -> "Bounds":
        """To keep the sign: nothing below 0 if no value is negative, and nothing above 0 if none is positive.

        If every reading is a non-detect, nothing lies above their limit.
        """
        values, limit = readings.values, float(readings.high.max()) if np.isinf(readings.low).all() else None
        signed = cls(floor=0.0 if values.min() >= 0 else None, ceiling=0.0 if values.max() <= 0 else None)
        return cls(ceiling=limit).within(signed if keeps_sign else cls())

    def within(self, other: "Bounds") -> "Bounds":
        floor, ceiling = np.clip(self.ends, *other.ends).tolist()
        return Bounds(*(end if np.isfinite(end) else None for end in (floor, ceiling)))

    @property
    def ends(self) -> tuple[float, float]:
        return -np.inf if self.floor is None else self.floor, np.inf if self.ceiling is None else self.ceiling
