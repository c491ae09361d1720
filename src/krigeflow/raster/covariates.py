"""Covariate rasters, read at points."""

import hashlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window
from scipy.ndimage import map_coordinates

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.readings.places import Places
from krigeflow.survey.files.remote import on_disk
from krigeflow.survey.positions.crs import is_geographic, reproject, stated_crs

_BLOCK = 1024  # pixels: the side of the largest window that is read at once


@dataclass(frozen=True)
class Covariate:
    path: str
    band: int
    sha256: str  # of the raster's files, so that the cache sees a change
    size: int
    crs: str | None
    name: str

    @classmethod
    def at(cls, given: str, assumed_crs: str | None) -> "Covariate":
        """`FILE`, or `FILE#N` for one band of several. A raster with no CRS is in `assumed_crs`."""
        path, mark, number = given.rpartition("#")
        path, band = (path, int(number)) if mark and number.isdecimal() else (given, None)
        with _open(path) as raster:
            if raster.transform.is_identity:
                raise InputError(f"{path} is not georeferenced; give a raster that has a position, such as a GeoTIFF.")
            if (band is None and raster.count != 1) or not 1 <= (band or 1) <= raster.count or band == 0:
                raise InputError(f"{path} has {raster.count} bands; name one of them, as in --covariate {path}#1.")
            digests, size = [], Path(raster.name).stat().st_size
            for name in sorted(name for name in raster.files if not name.endswith(".ovr") and Path(name).is_file()):
                with Path(name).open("rb") as file:
                    digests.append(hashlib.file_digest(file, "sha256").hexdigest())
            crs = stated_crs(path, raster.crs and raster.crs.to_wkt()) or assumed_crs
        digest = digests[0] if len(digests) == 1 else hashlib.sha256(" ".join(digests).encode()).hexdigest()
        return cls(path, band or 1, digest, size, crs, Path(given).name)

    def read(self, points: Floats, crs: str | None) -> Floats:
        """Bilinear values; NaN outside the raster and in its nodata pixels."""
        values = np.full(len(points), np.nan)
        with _open(self.path) as raster, np.errstate(invalid="ignore"):
            x, y = reproject(points, crs, self.crs).T
            if is_geographic(self.crs):  # the raster's longitudes may run from 0 to 360
                x = (x - raster.bounds.left) % 360 + raster.bounds.left
            a, b, c, d, e, f = (~raster.transform)[:6]
            column, row = a * x + b * y + c, d * x + e * y + f
            inside = np.flatnonzero((column >= 0) & (column <= raster.width) & (row >= 0) & (row <= raster.height))
            block = row[inside] // _BLOCK * 2**24 + column[inside] // _BLOCK
            inside, block = inside[np.argsort(block, kind="stable")], np.sort(block)
            for group in np.split(inside, np.flatnonzero(np.diff(block)) + 1) if len(inside) else ():
                values[group] = self._interpolate(raster, row[group] - 0.5, column[group] - 0.5)
            return np.asarray(values * raster.scales[self.band - 1] + raster.offsets[self.band - 1])

    def _interpolate(self, raster: Any, row: Floats, column: Floats) -> Floats:
        top, left = max(int(row.min()), 0), max(int(column.min()), 0)
        rows, columns = (top, min(int(row.max()) + 2, raster.height)), (left, min(int(column.max()) + 2, raster.width))
        try:
            pixels = raster.read(self.band, window=Window.from_slices(rows, columns), masked=True)
        except RasterioError:
            raise InputError(f"{self.path} is damaged or cut short; save it again.") from None
        pixels = np.ma.masked_invalid(pixels.astype(float))
        valid, at = (~np.ma.getmaskarray(pixels)).astype(float), [row - top, column - left]
        total, weight = (map_coordinates(grid, at, order=1, mode="nearest") for grid in (pixels.filled(0), valid))
        return np.where(
            map_coordinates(valid, at, order=0, mode="nearest") > 0, total / np.maximum(weight, 1e-9), np.nan
        )


def with_covariates(points: Floats, crs: str | None, covariates: tuple[Covariate, ...]) -> Places:
    columns = [covariate.read(points, crs) for covariate in covariates]
    return Places.at(points, np.column_stack(columns) if columns else None)


@contextmanager
def _open(path: str) -> Iterator[Any]:
    with on_disk(path) as local:
        if not Path(local).is_file():
            raise InputError(f"{path} does not exist; check the path of the covariate.")
        try:
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                raster = rasterio.open(local)
        except RasterioError:
            raise InputError(f"{path} is not a raster that GDAL reads; give a GeoTIFF.") from None
        with raster:
            yield raster
