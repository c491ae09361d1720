"""The shape of each variogram model: its value at the reduced lag h = distance / range, for a partial sill of 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from krigeflow.arrays import Floats


@dataclass(frozen=True)
class Shape:
    curve: Callable[[Floats, float], Floats]
    kappa: tuple[float, float] | None = None  # the values that kappa may take, where the model has one
    has_sill: bool = True
    instead: str | None = None  # for a curve that is no valid variogram in the plane, the model to krige with


def matern(h: Floats, kappa: float) -> Floats:
    """1 − h^k K_k(h) / (2^(k−1) Γ(k)), gstat's "Mat"."""
    if abs(kappa - round(kappa)) < 1e-7:  # the series below has a removable pole at each whole number
        kappa = round(kappa) + 1e-7
    gamma = np.ones_like(h)
    near, middle = h < 1, (h >= 1) & (h < 100)
    gamma[middle] -= h[middle] ** kappa * special.kv(kappa, h[middle]) / (2 ** (kappa - 1) * special.gamma(kappa))
    # Near zero that difference cancels to noise, so sum the power series of K_k with the 1 already taken out.
    x, n = h[near] ** 2 / 4, np.arange(12.0)
    factor = special.gamma(1 - kappa) / special.gamma(n + 1)
    rough, smooth = factor * special.rgamma(n + 1 + kappa), factor * special.rgamma(n + 1 - kappa)
    gamma[near] = x**kappa * np.polyval(rough[::-1], x) - x * np.polyval(smooth[:0:-1], x)
    return gamma


def exponential(h: Floats, _: float) -> Floats:
    """1 − exp(−h)"""
    return -np.expm1(-h)


def gaussian(h: Floats, _: float) -> Floats:
    """1 − exp(−h²)"""
    return -np.expm1(-(h**2))


def spherical(h: Floats, _: float) -> Floats:
    """3h/2 − h³/2, up to h = 1"""
    h = np.minimum(h, 1)
    return h * (1.5 - 0.5 * h * h)


def circular(h: Floats, _: float) -> Floats:
    """(2/π)(h√(1 − h²) + arcsin h), up to h = 1"""
    h = np.minimum(h, 1)
    return 2 / np.pi * (h * np.sqrt(1 - h * h) + np.arcsin(h))


def cubic(h: Floats, _: float) -> Floats:
    """7h² − 35h³/4 + 7h⁵/2 − 3h⁷/4, up to h = 1"""
    h = np.minimum(h, 1)
    return h**2 * (7 - 8.75 * h + 3.5 * h**3 - 0.75 * h**5)


SHAPES = {
    "matern": Shape(matern, kappa=(0.01, 20.0)),
    "spherical": Shape(spherical),
    "exponential": Shape(exponential),
    "gaussian": Shape(gaussian),
    "circular": Shape(circular),
    "cubic": Shape(cubic),
    "linear": Shape(lambda h, _: h, has_sill=False),
    "power": Shape(lambda h, kappa: h**kappa, kappa=(0.01, 1.99), has_sill=False),
    # As Moliński draws them in "Geostatistics: Theoretical Variogram Models": cut off at the sill.
    "bounded-linear": Shape(lambda h, _: np.minimum(h, 1), instead="linear"),
    "bounded-power": Shape(lambda h, kappa: np.minimum(h, 1) ** kappa, kappa=(0.01, 2.0), instead="power"),
}
