"""Covariates at points and in cells. Rasters are read by windows, so memory does not grow with their size."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
from rasterio.enums import Resampling
from rasterio.transform import from_origin
from rasterio.warp import reproject as warp
from rasterio.windows import Window
from scipy.ndimage import map_coordinates

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.raster.area import MapArea
from krigeflow.raster.covariates.covariate import Covariate
from krigeflow.raster.grid import Grid, Tile
from krigeflow.raster.opening import open_raster
from krigeflow.readings.places import Places
from krigeflow.survey.positions.crs import is_geographic, reproject

_BLOCK = 1024  # pixels: about the side of the largest window that is read at once
_FINER = 1.4  # pixels along a cell's side, from which they are averaged and not interpolated
_ANY_PLANE = "EPSG:3857"  # GDAL needs a CRS, even where both sides have none

Bands = list[Covariate]  # of one open raster


def with_covariates(points: Floats, crs: str | None, covariates: tuple[Covariate, ...]) -> Places:
    """Amounts are interpolated bilinearly, and classes never."""
    return _places(points, covariates, lambda raster, bands: _at_points(raster, bands, points, crs))


def cells_with_covariates(area: MapArea, tile: Tile, shown: Bools, covariates: tuple[Covariate, ...]) -> Places:
    """Of a finer raster, a cell takes the mean amount or the commonest class."""
    centres = area.centres(tile)[shown]

    def read(raster: Any, bands: Bands) -> Floats:
        row, column = _pixels_at(raster, bands, area.grid.centres(_middle(area.grid)), area.grid.crs)
        if not (span := np.hypot(np.ptp(row), np.ptp(column)) / 2**0.5) >= _FINER:
            return _at_points(raster, bands, centres, area.crs)
        found = np.full((len(bands), tile.height, tile.width), np.nan)
        for part in Grid(0, 0, 1, tile.width, tile.height, None).tiles(max(int(_BLOCK / span), 1)):
            rows, columns = slice(part.row, part.row + part.height), slice(part.column, part.column + part.width)
            if shown.reshape(found.shape[1:])[rows, columns].any():
                within = Tile(tile.row + part.row, tile.column + part.column, part.height, part.width)
                found[:, rows, columns] = _coarsened(raster, bands, area.grid, within, span)
        return found.reshape(len(bands), -1).T[shown]

    return _places(centres, covariates, read)


def _middle(grid: Grid) -> Tile:
    return Tile(grid.height // 2, grid.width // 2, 2, 2)


def _places(points: Floats, covariates: tuple[Covariate, ...], read: Callable[[Any, Bands], Floats]) -> Places:
    columns = [np.empty((len(points), 0))]
    for file, bands in groupby(covariates, lambda each: (each.path, each.variable)):
        with open_raster(*file) as raster, np.errstate(invalid="ignore"):
            columns.append(read(raster, list(bands)))
    return Places.at(points, np.hstack(columns), tuple(n for n, each in enumerate(covariates) if each.is_class))


def _pixels_at(raster: Any, bands: Bands, points: Floats, crs: str | None) -> tuple[Floats, Floats]:
    """The row and the column, with their fractions."""
    x, y = reproject(points, crs, bands[0].crs).T
    if is_geographic(bands[0].crs):  # the raster's longitudes may run from 0 to 360
        west = (raster.bounds.left + raster.bounds.right) / 2 - 180
        x = (x - west) % 360 + west
    a, b, c, d, e, f = (~raster.transform)[:6]
    return d * x + e * y + f, a * x + b * y + c


def _around(raster: Any, row: Floats, column: Floats, margin: float) -> Window:
    return Window.from_slices(
        *(
            np.clip([each.min() - margin, each.max() + margin + 1], 0, size).astype(int).tolist()
            for each, size in ((row, raster.height), (column, raster.width))
        )
    )


def _at_points(raster: Any, bands: Bands, points: Floats, crs: str | None) -> Floats:
    found, (row, column) = np.full((len(points), len(bands)), np.nan), _pixels_at(raster, bands, points, crs)
    for group in _by_block(raster, row, column):
        window = _around(raster, row[group], column[group], margin=1)
        at = np.array([row[group] - window.row_off, column[group] - window.col_off])
        own = tuple(np.minimum(at.astype(int), [[window.height - 1], [window.width - 1]]))
        for number, band in enumerate(bands):
            found[group, number] = nearest = (pixels := band.pixels(raster, window))[own]
            if not band.is_class:
                grids = np.nan_to_num(pixels), 1.0 - np.isnan(pixels)
                total, weight = (map_coordinates(grid, at - 0.5, order=1, mode="nearest") for grid in grids)
                found[group, number] = np.where(np.isnan(nearest), np.nan, total / np.maximum(weight, 1e-9))
    return found


def _by_block(raster: Any, row: Floats, column: Floats) -> Iterator[Ints]:
    """The points that lie on the raster."""
    inside = np.flatnonzero((column >= 0) & (column <= raster.width) & (row >= 0) & (row <= raster.height))
    block = row[inside] // _BLOCK * 2**24 + column[inside] // _BLOCK
    if len(inside):
        yield from np.split(inside[np.argsort(block, kind="stable")], np.flatnonzero(np.diff(np.sort(block))) + 1)


def _coarsened(raster: Any, bands: Bands, grid: Grid, tile: Tile, span: float) -> Floats:
    """A plane for each band. `span` is a cell's side in pixels."""
    found = np.full((len(bands), tile.height, tile.width), np.nan)
    row, column = _pixels_at(raster, bands, grid.centres(tile), grid.crs)
    known = np.isfinite(row + column)
    window = _around(raster, row[known], column[known], margin=span + 1) if known.any() else Window(0, 0, 0, 0)
    corner = grid.west + tile.column * grid.cell, grid.north - tile.row * grid.cell
    is_placed = grid.crs and bands[0].crs
    for plane, band in zip(found, bands if window.width and window.height else (), strict=False):
        warp(
            band.pixels(raster, window),
            plane,
            src_transform=raster.window_transform(window),
            src_crs=band.crs if is_placed else _ANY_PLANE,
            src_nodata=np.nan,
            dst_transform=from_origin(*corner, grid.cell, grid.cell),
            dst_crs=grid.crs if is_placed else _ANY_PLANE,
            dst_nodata=np.nan,
            resampling=Resampling.mode if band.is_class else Resampling.average,
        )
    return found
