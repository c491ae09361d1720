"""A structure: ρ(h) = 1 − shape(‖A h‖), where A turns the ellipse of the ranges into the unit circle."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Structure:
    """The parameters are those of `Variogram`. A model without a sill has no correlation, but its shape serves."""

    model: str
    range: float
    kappa: float | None = None
    angle: float = 0.0
    ratio: float = 1.0

    @property
    def shape(self) -> tuple[str, float]:
        return self.model, self.kappa or 0.0

    @property
    def matrix(self) -> tuple[float, float, float, float]:
        # The entries of `anisotropy.axes`, without its arrays: a search packs hundreds of covariances.
        turn, major, minor = math.radians(self.angle), self.range, self.range * self.ratio
        sine, cosine = math.sin(turn), math.cos(turn)
        return sine / major, cosine / major, cosine / minor, -sine / minor
