"""Opening a raster, or one variable of a NetCDF file."""

import hashlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from krigeflow.errors import InputError
from krigeflow.survey.files.remote import on_disk
from krigeflow.survey.positions.crs import WGS84, stated_crs

_CACHE = 128 * 2**20  # bytes; GDAL's own limit is a share of the machine's memory


@contextmanager
def open_raster(path: str, variable: str | None = None) -> Iterator[Any]:
    with on_disk(path) as local, rasterio.Env(GDAL_CACHEMAX=_CACHE):
        if not Path(local).is_file():
            raise InputError(f"{path} does not exist, or holds no raster; check the path.")
        try:
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                raster = rasterio.open(local if variable is None else f'NETCDF:"{local}":{variable}')
        except RasterioError:
            raise InputError(f"{path} is not a raster that GDAL reads; give a GeoTIFF.") from None
        try:
            with raster:
                yield raster
        except RasterioError:
            raise InputError(f"{path} is damaged or cut short; save it again.") from None


def variables_of(path: str) -> list[str | None]:
    """Those of a NetCDF file that are maps. A file with only one has no names."""
    with open_raster(path) as raster:
        names: list[str | None] = [name.rpartition(":")[2] for name in raster.subdatasets if not raster.count]
    found = [name for name in names or [None] if _has_a_position(path, name)]
    if not found:
        raise InputError(f"{path} is not georeferenced; give a raster that has a position, such as a GeoTIFF.")
    return found


def _has_a_position(path: str, variable: str | None) -> bool:
    with open_raster(path, variable) as raster:
        return not raster.transform.is_identity


def crs_of(path: str, raster: Any) -> str | None:
    """By the CF conventions, axes in degrees east and north need no CRS."""
    in_degrees = any(key.endswith("#units") and unit.startswith("degrees_e") for key, unit in raster.tags().items())
    return stated_crs(path, raster.crs and raster.crs.to_wkt()) or (WGS84 if in_degrees else None)


def fingerprint(path: str) -> tuple[str, int]:
    """The SHA-256 of the raster's files, so that the cache sees a change, and its size."""
    with open_raster(path) as raster:
        digests, size = [], Path(raster.name).stat().st_size
        for name in sorted(name for name in raster.files if not name.endswith(".ovr") and Path(name).is_file()):
            with Path(name).open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digests[0] if len(digests) == 1 else hashlib.sha256(" ".join(digests).encode()).hexdigest(), size
