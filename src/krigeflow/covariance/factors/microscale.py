"""Microscale variation: ρ(h) = exp(−(h / range)²), real structure that is too short for the survey to see."""

from dataclasses import dataclass

_STEP = 2.0**100  # the rate of a range of zero: any two different positions are beyond it


@dataclass(frozen=True)
class Microscale:
    range: float = 0.0

    @property
    def shape(self) -> tuple[str, float]:
        return "gaussian", 0.0

    @property
    def matrix(self) -> tuple[float, float, float, float]:
        rate = 1 / self.range if self.range else _STEP
        return rate, 0.0, 0.0, rate
