"""The files that a covariate stands for."""

import tempfile
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from krigeflow.errors import InputError
from krigeflow.survey.files.dated import is_dated
from krigeflow.survey.files.remote import is_remote, list_prefix

_SUFFIXES = (".tif", ".tiff", ".nc", ".nc4", ".vrt", ".img", ".asc", ".sdat", ".grd", ".bil", ".jp2")


def is_raster(path: str) -> bool:
    return path.lower().endswith(_SUFFIXES)


def split_band(given: str) -> tuple[str, str | None]:
    """`FILE#2` or `FILE#name`."""
    path, mark, band = given.rpartition("#")
    return (path, band) if mark and "/" not in band and not Path(given).exists() else (given, None)


def raster_files(path: str) -> list[str]:
    """A folder's rasters in the order of their names, or else the path itself."""
    if is_dated(path):
        return [path]
    if is_remote(path):
        names = [] if is_raster(path) else list(list_prefix(path))
    else:
        names = [each.name for each in Path(path).iterdir()] if Path(path).is_dir() else []
    rasters = sorted(name for name in names if is_raster(name) and not name.startswith("."))
    if names and not rasters:
        raise InputError(f"{path} holds no raster; put GeoTIFF or NetCDF files directly in it, or name a file.")
    return [f"{path.rstrip('/')}/{name}" for name in rasters] or [path]


def saved(array: Any) -> str:
    """An xarray DataArray as a GeoTIFF of its name, which lasts as long as the process."""
    import rioxarray  # noqa: F401  # gives it `rio`

    names = {"lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}
    plane = array.squeeze(drop=True).rename({old: new for old, new in names.items() if old in array.dims})
    if set(plane.dims) != {"x", "y"}:
        raise InputError(f"The array {array.name} has the dimensions {array.dims}; select one map, along x and y.")
    if plane.rio.crs is None and "x" not in array.dims:
        plane = plane.rio.write_crs("EPSG:4326")
    path = Path(tempfile.mkdtemp(dir=_saved().name), f"{quote(str(array.name or 'covariate'), safe=' ')}.tif")
    plane.transpose("y", "x").astype("uint8" if plane.dtype == bool else plane.dtype).rio.to_raster(path)
    return str(path)


@cache
def _saved() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="krigeflow-")
