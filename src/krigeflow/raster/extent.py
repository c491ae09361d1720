"""Where a raster lies."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.survey.positions.crs import is_geographic, reproject


@dataclass(frozen=True)
class Extent:
    crs: str | None
    to_pixels: tuple[float, ...]  # the six numbers of an affine transform
    width: int
    height: int
    middle: float  # its x

    @classmethod
    def of(cls, raster: Any, crs: str | None) -> "Extent":
        middle = (raster.bounds.left + raster.bounds.right) / 2
        return cls(crs, tuple((~raster.transform)[:6]), raster.width, raster.height, middle)

    def pixels_at(self, points: Floats, crs: str | None) -> tuple[Floats, Floats]:
        """The row and the column, with their fractions."""
        (x, y), (a, b, c, d, e, f) = reproject(points, crs, self.crs).T, self.to_pixels
        with np.errstate(invalid="ignore"):
            if is_geographic(self.crs):  # its longitudes may run from 0 to 360
                x = (x - self.middle + 180) % 360 + self.middle - 180
            return d * x + e * y + f, a * x + b * y + c

    def holds(self, row: Floats, column: Floats) -> Bools:
        return (column >= 0) & (column <= self.width) & (row >= 0) & (row <= self.height)
