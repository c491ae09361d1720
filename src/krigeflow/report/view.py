"""Where a grid lies in Leaflet's plane: in Web Mercator, so that a street map fits under it, or else as it is.

The cells are never resampled. The page gets a mesh from the plane to the grid, and looks each pixel's cell up.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.raster.grid import Grid
from krigeflow.survey.positions.crs import WGS84, is_geographic, metres_per_unit, reproject, wrap

_WORLD = 256  # the side of Leaflet's plane, in its pixels at zoom 0
_NODES = 65  # along each side of the mesh
_MISPLACED = 2e-4  # of the grid's side: a mesh that errs by more, as near a pole, is not used
_POLAR = 85  # degrees, where Web Mercator ends
_METRES_PER_DEGREE = 111_195


@dataclass(frozen=True, eq=False)
class View:
    grid: Grid
    meridian: float | None  # of the grid's centre; None if the grid is not placed on the earth
    box: Floats  # its north-west and south-east corners in the plane

    @classmethod
    def of(cls, grid: Grid) -> Self:
        as_it_is = cls(grid, None, np.array([[0, 0], _WORLD * ground_shape(grid) / ground_shape(grid).max()]))
        if grid.crs is None:
            return as_it_is
        lonlat = reproject(_in_map_crs(grid, _lattice(_NODES)), grid.crs, WGS84)
        if not np.isfinite(lonlat).all() or np.abs(lonlat[:, 1]).max() > _POLAR:
            return as_it_is
        meridian = float(lonlat[len(lonlat) // 2, 0])
        plane = _mercator(lonlat, meridian)
        view = cls(grid, meridian, np.array([plane.min(axis=0), plane.max(axis=0)]))
        fine = view.mesh(2 * _NODES - 1)
        between = (fine[:-2:2, :-2:2] + fine[2::2, :-2:2] + fine[:-2:2, 2::2] + fine[2::2, 2::2]) / 4
        is_true = np.isfinite(fine).all() and np.abs(between - fine[1::2, 1::2]).max() < _MISPLACED
        return view if is_true else as_it_is

    def mesh(self, nodes: int = _NODES) -> Floats:
        """For rows and columns of nodes across the box: how far across and down the grid each lies, from 0 to 1."""
        if self.meridian is None:
            return _lattice(nodes).reshape(nodes, nodes, 2)
        x, y = (self.box[0] + _lattice(nodes) * (self.box[1] - self.box[0])).T / _WORLD - 0.5
        lonlat = np.column_stack([wrap(360 * x), np.degrees(np.arctan(np.sinh(-2 * np.pi * y)))])
        return in_grid(self.grid, reproject(lonlat, WGS84, self.grid.crs)).reshape(nodes, nodes, 2)

    def in_box(self, points: Floats) -> Floats:
        """Points in the map's CRS, as shares of the box's sides."""
        if self.meridian is None:
            return in_grid(self.grid, points)
        plane = _mercator(reproject(points, self.grid.crs, WGS84), self.meridian)
        return np.asarray((plane - self.box[0]) / (self.box[1] - self.box[0]))

    def describe(self) -> dict[str, Any]:
        return {
            "onEarth": self.meridian is not None,
            "hasMetres": self.grid.crs is not None,
            "unitLength": ground_shape(self.grid).max() / _WORLD,  # of the plane, unless it is on the earth
            "box": self.box.tolist(),
            "bounds": self.grid.bounds,
            "cell": self.grid.cell,
            "nodes": _NODES,
            "mesh": self.mesh().round(6).ravel().tolist(),
        }


def ground_shape(grid: Grid) -> Floats:
    """The grid's width and height in metres, or in map units if it has no CRS."""
    sides = grid.cell * np.array([grid.width, grid.height], float)
    if not is_geographic(grid.crs):
        return np.asarray(sides * metres_per_unit(grid.crs, np.reshape(grid.bounds, (2, 2))))
    return np.asarray(sides * _METRES_PER_DEGREE * [np.cos(np.radians(np.mean(grid.bounds[1::2]))), 1])


def in_grid(grid: Grid, points: Floats) -> Floats:
    """How far across and down the grid each point lies, from 0 to 1."""
    (west, south, east, north), (x, y) = grid.bounds, points.T
    if is_geographic(grid.crs):
        x = (west + east) / 2 + wrap(x - (west + east) / 2)
    return np.column_stack([(x - west) / (east - west), (north - y) / (north - south)])


def cell_centres(grid: Grid, shape: tuple[int, ...]) -> Floats:
    """Of an overview with so many rows and columns, in the map's CRS."""
    return _in_map_crs(grid, (np.indices(shape).reshape(2, -1).T + 0.5)[:, ::-1] / shape[::-1])


def _in_map_crs(grid: Grid, shares: Floats) -> Floats:
    return np.asarray([grid.west, grid.north] + shares * grid.cell * [grid.width, -grid.height])


def _lattice(nodes: int) -> Floats:
    return np.stack(np.meshgrid(*[np.linspace(0, 1, nodes)] * 2), axis=-1).reshape(-1, 2)


def _mercator(lonlat: Floats, meridian: float) -> Floats:
    """Longitudes run on past 180° where that keeps them near the meridian."""
    lon, lat = meridian + wrap(lonlat[:, 0] - meridian), np.radians(lonlat[:, 1].clip(-_POLAR, _POLAR))
    return _WORLD * (0.5 + np.column_stack([lon / 360, -np.arcsinh(np.tan(lat)) / (2 * np.pi)]))
