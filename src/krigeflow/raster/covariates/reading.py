"""Covariates at points and in cells. Rasters are read by windows, so memory does not grow with their size."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from rasterio.enums import Resampling
from rasterio.transform import from_origin
from rasterio.warp import reproject as warp
from rasterio.windows import Window

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.raster.area import MapArea
from krigeflow.raster.covariates.covariate import ByDate, Covariate, by_date
from krigeflow.raster.extent import Extent
from krigeflow.raster.grid import Grid, Tile
from krigeflow.raster.opening import open_raster
from krigeflow.readings.places import Places

_BLOCK = 1024  # pixels: about the side of the largest window that is read at once
_FINER = 1.4  # pixels along a cell's side, from which they are averaged and not interpolated
_ANY_PLANE = "EPSG:3857"  # GDAL needs a CRS, even where both sides have none

Bands = list[Covariate]  # of one open raster


def with_covariates(points: Floats, crs: str | None, covariates: tuple[Covariate, ...]) -> Places:
    """Amounts are interpolated bilinearly, and classes never."""
    return _places(points, covariates, lambda raster, bands: _at_points(raster, bands, points, crs))


def with_covariates_at(
    points: Floats, times: Floats | None, crs: str | None, covariates: tuple[Covariate, ...]
) -> tuple[Places, ByDate]:
    """Each point takes the rasters of its own time. Those are returned too."""
    places, dated = (
        with_covariates(points, crs, tuple(each.on(None) for each in covariates)),
        [c for c in covariates if c.is_dated],
    )
    distinct, which = np.unique(() if times is None or not dated else times, return_inverse=True)
    rasters = by_date(tuple(dated), distinct.tolist()) if dated else {}
    groups: dict[tuple[Covariate, ...], list[int]] = {}  # many times may share a day's raster
    for number, own in enumerate(rasters.values()):
        groups.setdefault(own, []).append(number)
    for own, numbers in groups.items():
        rows = np.flatnonzero(np.isin(which, numbers))
        places.covariates[rows[:, None], places.dated] = with_covariates(points[rows], crs, own).covariates
    return places, rasters


def cells_with_covariates(area: MapArea, tile: Tile, shown: Bools, covariates: tuple[Covariate, ...]) -> Places:
    """Of a finer raster, a cell takes the mean amount or the commonest class."""
    centres = area.centres(tile)[shown]

    def read(raster: Any, bands: Bands) -> Floats:
        row, column = bands[0].extent.pixels_at(area.grid.centres(_middle(area.grid)), area.grid.crs)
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
    for (path, variable, exists), bands in groupby(covariates, lambda each: (each.path, each.variable, each.band > 0)):
        if not exists:
            columns.append(np.full((len(points), len(list(bands))), np.nan))
            continue
        with open_raster(path, variable) as raster, np.errstate(invalid="ignore"):
            columns.append(read(raster, list(bands)))
    places = Places.at(points, np.hstack(columns), tuple(n for n, each in enumerate(covariates) if each.is_class))
    return replace(places, dated=tuple(n for n, each in enumerate(covariates) if each.is_dated))


def _around(raster: Any, row: Floats, column: Floats, margin: float) -> Window:
    return Window.from_slices(
        *(
            np.clip([each.min() - margin, each.max() + margin + 1], 0, size).astype(int).tolist()
            for each, size in ((row, raster.height), (column, raster.width))
        )
    )


def _at_points(raster: Any, bands: Bands, points: Floats, crs: str | None) -> Floats:
    from scipy.ndimage import map_coordinates  # slow to load

    found, (row, column) = np.full((len(points), len(bands)), np.nan), bands[0].extent.pixels_at(points, crs)
    for group in _by_block(bands[0].extent, row, column):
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


def _by_block(extent: Extent, row: Floats, column: Floats) -> Iterator[Ints]:
    """The points that lie on the raster."""
    inside = np.flatnonzero(extent.holds(row, column))
    block = row[inside] // _BLOCK * 2**24 + column[inside] // _BLOCK
    if len(inside):
        yield from np.split(inside[np.argsort(block, kind="stable")], np.flatnonzero(np.diff(np.sort(block))) + 1)


def _coarsened(raster: Any, bands: Bands, grid: Grid, tile: Tile, span: float) -> Floats:
    """A plane for each band. `span` is a cell's side in pixels."""
    found = np.full((len(bands), tile.height, tile.width), np.nan)
    row, column = bands[0].extent.pixels_at(grid.centres(tile), grid.crs)
    known = np.isfinite(row + column)
    window = _around(raster, row[known], column[known], margin=span + 1) if known.any() else Window(0, 0, 0, 0)
    corner = grid.west + tile.column * grid.cell, grid.north - tile.row * grid.cell
    is_placed = grid.crs and bands[0].extent.crs
    for plane, band in zip(found, bands if window.width and window.height else (), strict=False):
        warp(
            band.pixels(raster, window),
            plane,
            src_transform=raster.window_transform(window),
            src_crs=band.extent.crs if is_placed else _ANY_PLANE,
            src_nodata=np.nan,
            dst_transform=from_origin(*corner, grid.cell, grid.cell),
            dst_crs=grid.crs if is_placed else _ANY_PLANE,
            dst_nodata=np.nan,
            resampling=Resampling.mode if band.is_class else Resampling.average,
        )
    return found
