"""Rising functions that make skewed values more nearly normal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError

Curve = Callable[[Floats], Floats]

TRANSFORMS: dict[str, tuple[Curve, Curve]] = {
    "identity": (lambda z: z, lambda t: t),
    "sqrt": (np.sqrt, lambda t: np.maximum(t, 0) ** 2),
    "log": (np.log, np.exp),
}


def suits(name: str, values: Floats) -> bool:
    return name == "identity" or bool(values.min() >= 0 and values.max() > 0)


@dataclass(frozen=True)
class Transform:
    name: str = "identity"
    shift: float = 0.0  # added first
    ceiling: float | None = None  # the highest value that comes back

    @classmethod
    def fitted(cls, name: str, values: Floats) -> "Transform":
        if name == "identity" or not values.any():
            return cls()
        if not suits(name, values):
            raise InputError(f"The {name} transform needs values of 0 or more; use --set transform=identity.")
        # Zeros have no logarithm, and values near zero would be its outliers.
        shift = max(0.1 * float(np.median(values[values > 0])) - values.min(), 0.0) if name == "log" else 0.0
        # Far from the data, the tail of a lognormal would otherwise carry the mean to any height.
        return cls(name, float(shift), float(values.max() + np.ptp(values)))

    def forward(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return TRANSFORMS[self.name][0](values + self.shift)

    def back(self, transformed: Floats) -> Floats:
        if self.ceiling is None:
            return transformed
        forward, back = TRANSFORMS[self.name]
        return back(np.minimum(transformed, forward(np.array(self.ceiling + self.shift)))) - self.shift
