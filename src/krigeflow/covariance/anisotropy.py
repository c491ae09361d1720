"""Ellipses of anisotropy as vectors that can be averaged.

An angle is axial, so the mean of 5° and 175° must be 0°, not 90°. The vector is the matrix logarithm of the ellipse:
the log of its mean radius, then its elongation times the cosine and the sine of the doubled azimuth.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from krigeflow.arrays import Floats


def to_vector(major: float, ratio: float, angle: float) -> tuple[float, float, float]:
    elongation, doubled = -0.5 * math.log(ratio), math.radians(2 * angle)
    return math.log(major) - elongation, elongation * math.cos(doubled), elongation * math.sin(doubled)


def from_vectors(vectors: Floats) -> tuple[Floats, Floats, Floats]:
    """The major range, ratio and azimuth of each row."""
    size, cosine, sine = vectors.T
    elongation = np.hypot(cosine, sine)
    return np.exp(size + elongation), np.exp(-2 * elongation), np.degrees(np.arctan2(sine, cosine)) / 2 % 180


def stretch(vector: Floats) -> Floats:
    """The matrix that makes an ellipse a circle of the same area."""
    _, ratio, angle = from_vectors(vector)
    return axes(ratio**-0.5, ratio, angle)


def axes(major: ArrayLike, ratio: ArrayLike, angle: ArrayLike) -> Floats:
    """The matrix that turns a lag (east, north) into reduced lags along the major and the minor axis.

    Arrays of ellipses give a third dimension.
    """
    turn, minor = np.radians(angle), np.multiply(major, ratio)
    sine, cosine = np.sin(turn), np.cos(turn)
    return np.array([[sine / major, cosine / major], [cosine / minor, -sine / minor]])
