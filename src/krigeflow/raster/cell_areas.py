"""The area of a grid's cells on the ground."""

import numpy as np
from pyproj import Geod

from krigeflow.arrays import Floats
from krigeflow.raster.grid import Grid, Tile
from krigeflow.survey.positions.crs import WGS84, metres_per_unit, reproject


def cell_areas(grid: Grid, tile: Tile) -> Floats:
    """Of the middle cell in each row. In degrees, or in Mercator's projection, they change with the latitude."""
    planar = np.full(tile.height, (grid.cell * metres_per_unit(grid.crs)) ** 2)
    if grid.crs is None:
        return planar
    centres = grid.centres(Tile(tile.row, tile.column + tile.width // 2, tile.height, width=1))

    def across(half: Floats) -> tuple[Floats, Floats]:
        start, end = (reproject(centres + side * half, grid.crs, WGS84) for side in (-1, 1))
        azimuth, _, length = Geod(ellps="WGS84").inv(*start.T.tolist(), *end.T.tolist())
        return np.radians(azimuth), np.asarray(length)

    (along_x, width), (along_y, height) = map(across, np.eye(2) * grid.cell / 2)
    on_the_ground = width * height * np.abs(np.sin(along_x - along_y))
    return np.where(np.isfinite(on_the_ground), on_the_ground, planar)
