"""The variogram model."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from krigeflow.arrays import Floats
from krigeflow.covariance.shapes import SHAPES, Shape
from krigeflow.errors import InputError
from krigeflow.settings_group import suggest


@dataclass(frozen=True)
class Variogram:
    """A nugget and one structure, or several when variograms are added. Parameters mean what they mean in gstat.

    Args:
        model: matern, spherical, exponential, gaussian, circular, cubic, linear, power, bounded-linear or
            bounded-power.
        psill: the partial sill; for linear and power, the value at a distance of `range`.
        range: the scale in the model's formula, along the major axis.
        nugget: the jump at the origin.
        kappa: Matérn's smoothness (0.5 unless given), or the power model's exponent.
        angle: the azimuth of the major axis, in degrees clockwise from north.
        ratio: the minor range over the major one.
        nested: further structures, as `+` puts them here.

    Raises:
        ValueError: if the model is unknown, or a parameter is outside its range.

    Example:
        >>> v = Variogram("spherical", psill=2, range=100, nugget=1)
        >>> v([0, 50, 200]).tolist()
        [0.0, 2.375, 3.0]
    """

    model: str = "matern"
    psill: float = 1.0
    range: float = 1.0
    nugget: float = 0.0
    kappa: float | None = None
    angle: float = 0.0
    ratio: float = 1.0
    nested: tuple["Variogram", ...] = ()

    def __post_init__(self) -> None:
        if self.model not in SHAPES:
            raise InputError(f"There is no variogram model {self.model!r}; {suggest(str(self.model), SHAPES)}.")
        if self.model == "linear" and self.range == 0:  # gstat's way to write psill × distance
            self._set(range=1.0)
        if self.model == "power" and self.kappa is None:  # gstat's way: the exponent stands in the range's place
            self._set(kappa=self.range, range=1.0)
        if self.shape.kappa:
            low, high = self.shape.kappa
            self._set(kappa=_number("kappa", 0.5 if self.kappa is None else self.kappa, low, high))
        self._set(
            psill=_number("psill", self.psill, 0, math.inf),
            range=_number("range", self.range, 0, math.inf, open_below=True),
            nugget=_number("nugget", self.nugget, 0, math.inf),
            angle=_number("angle", self.angle, -math.inf, math.inf) % 180,
            ratio=_number("ratio", self.ratio, 0, 1, open_below=True),
        )
        if any(part.nugget or part.nested for part in self.nested):
            raise InputError("A nested structure has a nugget or structures of its own; combine variograms with +.")

    def _set(self, **fields: float) -> None:
        self.__dict__.update(fields)

    @property
    def shape(self) -> Shape:
        return SHAPES[self.model]

    @property
    def structures(self) -> tuple["Variogram", ...]:
        """This variogram, whose own fields are the first structure, then the nested ones."""
        return (self, *self.nested)

    @property
    def sill(self) -> float:
        """The nugget and all partial sills together; infinite if a structure is unbounded.

        >>> Variogram("spherical", psill=2, range=100, nugget=1).sill
        3.0
        """
        return self.nugget + sum(part.psill if part.shape.has_sill else math.inf for part in self.structures)

    @property
    def is_flat(self) -> bool:
        """Whether it is a pure nugget."""
        return not any(part.psill for part in self.structures)

    @property
    def practical_range(self) -> float:
        """The distance along the first major axis at which the structures reach 95% of their partial sill.

        >>> round(Variogram("exponential", range=100).practical_range)
        300
        """
        if math.isinf(self.sill) or self.sill == self.nugget:
            return math.inf if math.isinf(self.sill) else 0.0
        level = self.nugget + 0.95 * (self.sill - self.nugget)
        longest = max(part.range for part in self.structures)
        return longest * float(brentq(lambda h: self(h * longest) - level, 0, 100))

    def __call__(self, distance: ArrayLike, azimuth: ArrayLike | None = None) -> Floats:
        """The semivariance at each distance.

        Args:
            distance: lags, in the units of `range`.
            azimuth: their direction, in degrees clockwise from north; the major axis unless given.

        Example:
            >>> Variogram("spherical", range=100, ratio=0.5)(50, azimuth=[0, 90]).tolist()
            [0.6875, 1.0]
        """
        lag = np.abs(np.asarray(distance, dtype=float))
        direction = np.asarray(self.angle if azimuth is None else azimuth, dtype=float)
        gamma: Floats = self.nugget * (lag > 0)
        for part in self.structures:
            turn = np.radians(direction - part.angle)
            h = lag / part.range * np.hypot(np.cos(turn), np.sin(turn) / part.ratio)
            gamma = gamma + part.psill * part.shape.curve(np.ravel(h), part.kappa or 0.0).reshape(np.shape(h))
        return gamma

    def __add__(self, other: "Variogram") -> "Variogram":
        """A nested variogram with the structures of both, and the sum of their nuggets.

        >>> (Variogram("spherical", psill=2, nugget=1) + Variogram("exponential", psill=4, range=900)).sill
        7.0
        """
        if not isinstance(other, Variogram):
            return NotImplemented
        added = (replace(other, nugget=0.0, nested=()), *other.nested)
        return replace(self, nugget=self.nugget + other.nugget, nested=self.nested + added)

    def scaled(self, factor: float) -> "Variogram":
        """The same variogram with every semivariance multiplied by `factor`.

        >>> Variogram(psill=2, nugget=1).scaled(10).sill
        30.0
        """
        nested = tuple(part.scaled(factor) for part in self.nested)
        return replace(self, psill=self.psill * factor, nugget=self.nugget * factor, nested=nested)


def _number(name: str, value: Any, low: float, high: float, open_below: bool = False) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not (math.isfinite(number) and low <= number <= high) or (open_below and number == low):
        floor = "" if math.isinf(low) else f" above {low:g}" if open_below else f" from {low:g}"
        ceiling = "" if math.isinf(high) else f" up to {high:g}"
        raise InputError(f"The variogram's {name} is {value!r}; give a finite number{floor}{ceiling}.")
    return number
