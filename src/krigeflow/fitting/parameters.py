"""Parameters, and the terms that they belong to: the parts of a covariance before their numbers are known."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from krigeflow.covariance.factors import AxisFactor, SpatialFactor

_BELOW, _ABOVE = 1e-3, 100.0  # how far a sill may go from its first guess
_SILL_SPREAD = 3.0
SCALE_SPREAD = 2.0


@dataclass(frozen=True)
class Parameter:
    name: str
    low: float
    high: float
    log: bool = False
    first: float | None = None  # a guess of its value. With one, it has a normal prior about that, on its scale
    spread: float = math.inf  # of that prior. It only keeps a part that the readings cannot see from wandering

    @classmethod
    def of_sill(cls, name: str, first: float) -> "Parameter":
        return cls(name, _BELOW * first, _ABOVE * first, log=True, first=first, spread=_SILL_SPREAD)

    @property
    def prior_weight(self) -> float:
        """Twice the negative log of its prior is this times the squared difference in its share."""
        span = math.log(self.high / self.low) if self.log else self.high - self.low
        return 0.0 if self.first is None else (span / self.spread) ** 2

    @property
    def wraps(self) -> bool:
        return self.name.startswith("angle") and self.high - self.low >= 180

    @property
    def is_averaged(self) -> bool:
        """The model and an angle that wraps have no mean, and that of a slope is its best value."""
        return not (self.wraps or self.name.startswith(("model", "slope")))

    def value(self, share: float) -> float:
        if not 0 <= share < 1:
            share = share % 1 if self.wraps else min(max(share, 0.0), 1.0)
        return (
            self.low * math.pow(self.high / self.low, share) if self.log else self.low + (self.high - self.low) * share
        )

    def share(self, value: float) -> float:
        if self.wraps:
            return (value - self.low) % 180 / (self.high - self.low)
        value = min(max(value, self.low), self.high)
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Term:
    spatial: type[SpatialFactor] | None  # a `Structure` stands for all those of the variogram's model
    sill: float | None = None  # the first guess, if an axis has made one
    along: tuple[
        tuple[Callable[[float], AxisFactor], Parameter], ...
    ] = ()  # its other factors, each made from one parameter
    transient: tuple[AxisFactor, ...] = ()  # the factors of what a site keeps for one sample alone
    like_the_field: bool = False  # its structure is that of the position's field, and has no parameters of its own
