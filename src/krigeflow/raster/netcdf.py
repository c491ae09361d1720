"""`maps.nc`: a stack as NetCDF-4 under the CF conventions. It is written a tile at a time, and read a map at a time."""

import math
import tempfile
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

import numpy as np
from pyproj import CRS

from krigeflow.arrays import Floats
from krigeflow.raster.geotiff import Band
from krigeflow.raster.grid import Grid
from krigeflow.raster.stack import StackAxis, Stacked
from krigeflow.store.artifacts import Store, Stored, StoredFile
from krigeflow.survey.positions.crs import is_geographic, metres_per_unit

STACK_FILE = "maps.nc"

_CHUNK = 128  # cells along each side; tiles are multiples of it by default


def write_netcdf(
    store: Store, grid: Grid, axis: StackAxis, tiles: tuple[Stored[Stacked], ...], bands: dict[str, Band], title: str
) -> dict[str, StoredFile]:
    import h5netcdf

    with tempfile.TemporaryDirectory(prefix="krigeflow-") as folder:
        with h5netcdf.File(path := Path(folder, STACK_FILE), "w") as file:
            file.attrs.update(Conventions="CF-1.8", title=title, source=f"krigeflow {version('krigeflow')}")
            _lay_out(file, grid, axis)
            for stacked in (tile.load() for tile in tiles):
                at = stacked.tile
                for name, planes in stacked.bands.items():
                    if name not in file.variables:
                        _add_layer(file, name, planes.dtype, bands[name], grid, axis)
                    maps, rows = slice(stacked.first, stacked.first + len(planes)), slice(at.row, at.row + at.height)
                    file[name][maps, ..., rows, at.column : at.column + at.width] = planes
        with path.open("rb") as written:
            return {STACK_FILE: StoredFile.of(store, written)}


def _lay_out(file: Any, grid: Grid, axis: StackAxis) -> None:
    east, north = _plane_attributes(grid.crs)
    coordinates = {
        axis.name: (np.array(axis.coordinates, float), axis.attributes),
        "y": (grid.north - (np.arange(grid.height) + 0.5) * grid.cell, north | {"axis": "Y"}),
        "x": (grid.west + (np.arange(grid.width) + 0.5) * grid.cell, east | {"axis": "X"}),
    }
    file.dimensions = {name: len(values) for name, (values, _) in coordinates.items()}
    for name, (values, attributes) in coordinates.items():
        file.create_variable(name, (name,), data=values).attrs.update(attributes)
    if grid.crs is not None:
        with warnings.catch_warnings(action="ignore"):  # of parameters that CF has no name for; the WKT has them
            described = CRS(grid.crs).to_cf()
        transform = " ".join(map(repr, (grid.west, grid.cell, 0, grid.north, 0, -grid.cell)))
        crs = file.create_variable("spatial_ref", (), data=np.int32(0))
        crs.attrs.update(described | {"spatial_ref": described["crs_wkt"], "GeoTransform": transform})


def _plane_attributes(crs: str | None) -> tuple[dict[str, str], dict[str, str]]:
    if is_geographic(crs):
        return {"standard_name": "longitude", "units": "degrees_east"}, {
            "standard_name": "latitude",
            "units": "degrees_north",
        }
    metres = metres_per_unit(crs)
    unit = {} if crs is None else {"units": "m" if metres == 1 else f"{metres!r} m"}
    return {"standard_name": "projection_x_coordinate"} | unit, {"standard_name": "projection_y_coordinate"} | unit


def _add_layer(file: Any, name: str, kind: Any, band: Band, grid: Grid, axis: StackAxis) -> None:
    import h5py

    labels = ["label"] * bool(band.names)
    if labels:
        file.dimensions["label"] = len(band.names)
        file.create_variable("label", ("label",), h5py.string_dtype(), data=np.array(band.names, object))
    chunks = (1, *[1] * len(labels), min(grid.height, _CHUNK), min(grid.width, _CHUNK))
    packing = {"chunks": chunks, "compression": "gzip", "compression_opts": 1, "shuffle": True}
    layer = file.create_variable(
        name, (axis.name, *labels, "y", "x"), kind, fillvalue=kind.type(band.nodata), **packing
    )
    placed = {"grid_mapping": "spatial_ref", "coordinates": "spatial_ref"} if grid.crs else {}
    layer.attrs.update(band.attributes | placed)


def read_coordinates(stored: IO[bytes], axis: str) -> Floats | None:
    """None if the stack lies along another axis."""
    import h5netcdf

    with h5netcdf.File(stored, "r") as file:
        return np.asarray(file[axis][:]) if axis in file.variables else None


def read_stack(stored: IO[bytes], layer: str, most: int) -> Iterator[Floats]:
    """Each map of a layer in at most so many cells, each the mean of those that it covers; of classes, one of them.

    Of the classes' chances, it is the highest.
    """
    import h5netcdf

    with h5netcdf.File(stored, "r") as file:
        count, *planes, height, width = file[layer].shape
        step = math.sqrt(height * width / most)
        rows, columns = (np.linspace(0, side, math.ceil(side / math.ceil(step)) + 1) for side in (height, width))
        rows, columns = rows[:-1].round().astype(int), columns[:-1].round().astype(int)
        for number in range(count):
            cells = file[layer][number].max(axis=0) if planes else file[layer][number]
            if cells.dtype.kind != "f":
                yield np.where(cells == file[layer].attrs["_FillValue"], np.nan, cells)[np.ix_(rows, columns)]
                continue
            sums, counts = (
                np.add.reduceat(np.add.reduceat(each, rows, dtype=float), columns, axis=1)
                for each in (np.nan_to_num(cells), np.isfinite(cells))
            )
            yield sums / np.where(counts > 0, counts, np.nan)
