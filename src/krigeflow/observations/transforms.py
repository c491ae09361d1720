"""Rising functions that make skewed values more nearly normal, and the links of counts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from krigeflow.arrays import Floats
from krigeflow.errors import InputError

Curve = Callable[[Floats], Floats]

TRANSFORMS: dict[str, tuple[Curve, Curve]] = {
    "identity": (lambda z: z, lambda t: t),
    "sqrt": (np.sqrt, lambda t: np.maximum(t, 0) ** 2),
    "log": (np.log, np.exp),
}
_FARTHEST = 30.0  # a latent value beyond would round a chance to 0 or 1
_LINKS: dict[str, tuple[Curve, Curve]] = {
    "logit": (lambda p: logit(p).clip(-_FARTHEST, _FARTHEST), lambda t: expit(t.clip(-_FARTHEST))),
    "softplus": (
        lambda rate: 2 * (np.sqrt(rate) + np.log(-np.expm1(-np.sqrt(rate)))),
        lambda t: np.logaddexp(0, t.clip(-10 * _FARTHEST) / 2) ** 2,
    ),
}
_CURVES = TRANSFORMS | _LINKS

# In natural logarithms, a factor of 1.65. With it, a reading of five times a limit is still surely past the limit.
_WORST_ERROR = 0.5


def suits(name: str, values: Floats) -> bool:
    return name == "identity" or bool(values.min() >= 0 and values.max() > 0)


@dataclass(frozen=True)
class Transform:
    name: str = "identity"
    shift: float = 0.0  # added first
    ceiling: float | None = None  # the highest value that comes back
    power: float = 0.0  # Box and Cox's, which tempers the logarithm
    unit: float = 1.0  # divides the values

    @classmethod
    def fitted(cls, name: str, values: Floats, keeps_lowest: bool = False) -> "Transform":
        if name == "identity" or not values.any():
            return cls()
        if not suits(name, values):
            raise InputError(f"The {name} transform needs values of 0 or more; use --set transform=identity.")
        # Zeros have no logarithm, and values near zero would be its outliers, unless they are to be kept apart.
        positive = values[values > 0]
        least = positive.min() if keeps_lowest else 0.1 * float(np.median(positive))
        shift = max(least - values.min(), 0.0) if name == "log" else 0.0
        # Far from the data, the tail of a lognormal would otherwise carry the mean to any height.
        return cls(name, float(shift), float(values.max() + np.ptp(values)))

    def forward(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            plain = _CURVES[self.name][0]((values + self.shift) / self.unit)
        return np.expm1(self.power * plain) / self.power if self.power else plain

    def plausible_noise(self, values: Floats) -> float:
        """The transformed variance of the worst error that a laboratory would make in a reading of the usual size.

        It is infinite for values of both signs, whose size says nothing of their errors.
        """
        if values.min() < 0 < values.max():
            return np.inf
        size = np.sqrt(np.mean(values**2)) * np.exp([-_WORST_ERROR, _WORST_ERROR])
        return float(np.ptp(self.forward(size)) / 2) ** 2

    def back(self, transformed: Floats) -> Floats:
        if self.ceiling is None:
            return transformed
        held = np.minimum(transformed, self.forward(np.array(self.ceiling)))
        if self.power:
            return np.asarray(np.maximum(1 + self.power * held, 0) ** (1 / self.power) - self.shift)
        return _CURVES[self.name][1](held) * self.unit - self.shift
