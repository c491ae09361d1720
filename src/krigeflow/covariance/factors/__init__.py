"""The factors of a covariance. Each is a correlation on one axis: 1 less the curve of a shape at a reduced lag."""

from typing import Protocol

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.coordinate import Coordinate


class Factor(Protocol):
    @property
    def shape(self) -> tuple[str, float]:
        """The name of its curve in `SHAPES`, and that curve's kappa."""


class SpatialFactor(Factor, Protocol):
    @property
    def matrix(self) -> tuple[float, float, float, float]:
        """Row by row, what turns a lag (east, north) into the reduced one."""


class AxisFactor(Factor, Protocol):
    @property
    def axis(self) -> str: ...

    @property
    def coordinate(self) -> Coordinate:
        """What its lags are measured along."""

    @property
    def scale(self) -> float:
        """The lag whose reduced lag is 1."""

    def correlation(self, lag: Floats | float) -> Floats: ...

    def frequencies(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws from its spectrum, in cycles for each unit of its coordinate."""
