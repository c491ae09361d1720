"""A north-up grid of square cells, and its tiles."""

import math
from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Tile:
    row: int
    column: int
    height: int
    width: int


@dataclass(frozen=True)
class Grid:
    west: float
    north: float
    cell: float
    width: int
    height: int
    crs: str | None

    @classmethod
    def covering(cls, bounds: Bounds, cell: float, crs: str | None) -> "Grid":
        """Keeps the north-west corner, and runs on to a whole cell in the east and the south."""
        west, south, east, north = bounds
        width, height = (max(math.ceil(min(side / cell, 1e15) - 1e-6), 1) for side in (east - west, north - south))
        return cls(west, north, cell, width, height, crs)

    @property
    def bounds(self) -> Bounds:
        return self.west, self.north - self.height * self.cell, self.west + self.width * self.cell, self.north

    def tiles(self, side: int | None) -> list[Tile]:
        """By default enough to share among cores, yet large enough that a task's own cost does not count."""
        side = side or int(np.clip(128 * round(math.sqrt(self.width * self.height / 12) / 128), 128, 1024))
        return [
            Tile(row, column, min(side, self.height - row), min(side, self.width - column))
            for row in range(0, self.height, side)
            for column in range(0, self.width, side)
        ]

    def centres(self, tile: Tile) -> Floats:
        """The centres of a tile's cells, row by row from the north."""
        x = self.west + (tile.column + np.arange(tile.width) + 0.5) * self.cell
        y = self.north - (tile.row + np.arange(tile.height) + 0.5) * self.cell
        return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def round_cell(size: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no larger."""
    exponent = math.floor(math.log10(size) + 1e-9)
    return max(cell for digit in (1, 2, 5) if (cell := float(f"{digit}e{exponent}")) <= size * (1 + 1e-8))


def snapped(bounds: Bounds, cell: float) -> Bounds:
    """Widened to multiples of the cell, so that maps of one cell size line up."""
    west, south = (math.floor(edge / cell + 1e-6) * cell for edge in bounds[:2])
    east, north = (math.ceil(edge / cell - 1e-6) * cell for edge in bounds[2:])
    return west, south, east, north
