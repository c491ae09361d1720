"""GeoPackages and Shapefiles, zipped or not."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import shapely

from krigeflow.errors import InputError
from krigeflow.settings_group import suggest
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.geometry import with_points
from krigeflow.survey.files.sidecars import sidecars
from krigeflow.survey.files.sources import is_transient
from krigeflow.survey.positions.crs import stated_crs
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Table

_GDAL_ERRORS = (RuntimeError, ValueError, zipfile.BadZipFile, shapely.errors.ShapelyError)
DRAWINGS = {
    ".dxf": rb"\s*(999\s[^\0]*?\s)?0\s+SECTION|AutoCAD Binary DXF",
    ".dgn": rb"[\x08\xc8]\x09\xfe\x02",
    ".fgb": rb"fgb",
    ".mif": rb"(?i)\s*version",
    ".kml": rb"[^\0]*<kml",
    ".gpx": rb"[^\0]*<gpx",
}
"""The further formats whose shapes GDAL reads, and what each starts with."""


def read(path: str, settings: ReadingSettings) -> Table:
    columns, shapes, crs = _read_layer(path, settings, "None" if settings.sites else "Point")
    if shapes is None:
        return Table(path, columns, np.arange(len(columns[0].cells) if columns else 0) + 1)
    return with_points(Table(path, columns, np.arange(len(shapes)) + 1, crs), shapes)


def read_shapes(path: str, settings: ReadingSettings) -> tuple[Any, str | None, dict[str, Any]]:
    columns, shapes, crs = _read_layer(path, settings, "Polygon")
    return np.array([]) if shapes is None else shapes, crs, {each.name: each.cells.to_pylist() for each in columns}


def _read_layer(path: str, settings: ReadingSettings, kind: str) -> tuple[tuple[Column, ...], Any, str | None]:
    with refusing_damage(path, *_GDAL_ERRORS), warnings.catch_warnings(action="ignore"):
        layers = {
            str(name): (dataset, str(shape))
            for dataset in _datasets_in(path)
            for name, shape in pyogrio.list_layers(dataset)
        }
        name = _choose_layer(path, {name: shape for name, (_, shape) in layers.items()}, settings.layer, kind)
        meta, _, wkb, fields = pyogrio.raw.read(layers[name][0], layer=name, encoding=None, datetime_as_string=True)
        shapes = None if wkb is None else shapely.from_wkb(wkb, on_invalid="fix")
        columns = tuple(Column(str(f), pa.array(cells)) for f, cells in zip(meta["fields"], fields, strict=True))
    return columns, shapes, stated_crs(path, meta["crs"])


def all_layers(path: str) -> Iterator[tuple[Any, str | None, dict[str, Any]]]:
    """What `read_shapes` gives, for each layer that has shapes."""
    with refusing_damage(path, *_GDAL_ERRORS), warnings.catch_warnings(action="ignore"):
        named = [(dataset, name) for dataset in _datasets_in(path) for name, _ in pyogrio.list_layers(dataset)]
        found = [pyogrio.raw.read(each, layer=name, force_2d=True, datetime_as_string=True) for each, name in named]
        for meta, _, wkb, fields in (each for each in found if each[2] is not None):
            columns = dict(zip(meta["fields"], fields, strict=True))
            yield shapely.from_wkb(wkb, on_invalid="fix"), stated_crs(path, meta["crs"]), columns


def _datasets_in(path: str) -> list[str]:
    """What GDAL is to open. It picks a driver by content, and some follow links, so the content is checked first."""
    file = Path(path).absolute()
    if signature := DRAWINGS.get(file.suffix.lower()):
        with file.open("rb") as opened:
            start = opened.read(8192).removeprefix(b"\xef\xbb\xbf")
        if not re.match(signature, start) or re.search(rb"(?i)<OGR|gdal_streamed_alg|WFS_Capabilities", start):
            raise InputError(f"{path} is no {file.suffix[1:].upper()} file inside; export it again.")
        return [str(file)]
    if file.suffix.lower() != ".zip":
        with file.open("rb") as opened:
            _check_signature(path, opened.read(16))
        absent = {".shx", ".dbf"} - {each.suffix.lower() for each in sidecars(file)}
        if file.suffix.lower() == ".shp" and ".shx" in absent:
            raise InputError(f"{path} lacks its {' and '.join(sorted(absent))}; copy all the parts of the Shapefile.")
        return [str(file)]
    with zipfile.ZipFile(file) as archive:
        members = [name for name in archive.namelist() if name.lower().endswith((".shp", ".gpkg"))]
        members = [name for name in members if not is_transient(name)]
        for name in members:
            with archive.open(name) as member:
                _check_signature(path, member.read(16))
    if len({PurePosixPath(name).stem for name in members}) < len(members):
        raise InputError(f"{path} holds several layers of the same name; unzip it and give the right one.")
    return [f"/vsizip/{{{file}}}/{name}" for name in members]


def _check_signature(path: str, start: bytes) -> None:
    if not start.startswith((b"SQLite format 3\0", b"\0\0\x27\x0a")):  # a Shapefile starts with the number 9994
        raise InputError(f"{path} is neither a GeoPackage nor a Shapefile inside; export it again.")


def _choose_layer(path: str, layers: dict[str, str], wanted: str | None, kind: str) -> str:
    if wanted is not None:
        if found := [name for name in layers if name == wanted] or [n for n in layers if n.lower() == wanted.lower()]:
            return found[0]
        raise InputError(f"{path} has no layer {wanted!r}; with --layer, {suggest(wanted, layers)}.")
    suitable = [name for name, shape in layers.items() if kind in shape or shape == "Unknown"] or list(layers)
    if len(suitable) != 1:
        remedy = "choose one with --layer" if kind != "Polygon" else "save the right one as a file of its own"
        raise InputError(f"{path} has {len(suitable)} layers ({', '.join(suitable)}); {remedy}.")
    return suitable[0]
