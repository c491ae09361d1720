"""GeoJSON, and JSON that is a list of records. GDAL would give each property one type, and take only UTF-8."""

import json
from typing import Any

import numpy as np
import pandas as pd
import shapely

from krigeflow.errors import InputError
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.frames import as_table
from krigeflow.survey.files.geometry import with_points
from krigeflow.survey.positions.crs import WGS84, stated_crs
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table, mixed_column
from krigeflow.survey.text.decoding import read_text

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError, shapely.GEOSException)
_MEMBERS = {"features", "geometry", "coordinates", "geometries"}


def read(path: str, settings: ReadingSettings) -> Table:
    with refusing_damage(path, *_MALFORMED):
        document = json.loads(read_text(path, settings.encoding))
        if not (isinstance(document, dict) and document.keys() & _MEMBERS):
            return as_table(path, pd.json_normalize(_records(path, document)))
        shapes, crs, cells = _features(path, document)
        columns = tuple(mixed_column(name.strip(), each) for name, each in cells.items())
        return with_points(Table(path, columns, np.arange(len(shapes)) + 1, crs), shapes)


def read_shapes(path: str, settings: ReadingSettings) -> tuple[Any, str | None, dict[str, Any]]:
    with refusing_damage(path, *_MALFORMED):
        return _features(path, json.loads(read_text(path, settings.encoding)))


def _records(path: str, document: Any) -> list[Any]:
    """The document itself, or the longest list in it: a web service sends its records beside their description."""
    members = document.values() if isinstance(document, dict) else [document]
    if not (lists := [each for each in members if isinstance(each, list) and each and isinstance(each[0], dict)]):
        raise InputError(f"{path} is JSON but not GeoJSON, nor a list of records; save it as one of those, or as CSV.")
    return max(lists, key=len)


def _features(path: str, document: dict[str, Any]) -> tuple[Any, str | None, dict[str, Any]]:
    features = document.get("features", [document if "geometry" in document else {"geometry": document}])
    shapes = np.array([_shape(each.get("geometry") or {}) for each in features], object)
    rows = [feature.get("properties") or {} for feature in features]
    columns = {name: [row.get(name) for row in rows] for name in dict.fromkeys(key for row in rows for key in row)}
    # The crs member left the standard in 2016, but GIS programs still write it for projected data. Without it the
    # standard says WGS 84, which is believed unless the numbers cannot be degrees.
    stated, sizes = (document.get("crs") or {}).get("properties") or {}, np.abs(shapely.get_coordinates(shapes))
    assumed = None if 2 * (sizes > 360).any(axis=1).sum() > len(sizes) else WGS84
    return shapes, stated_crs(path, stated.get("name") or stated.get("code")) or assumed, columns


def _shape(geometry: dict[str, Any]) -> Any:
    if geometry.get("type") != "Point":
        return shapely.geometry.shape(geometry) if geometry else None
    position = np.array((geometry.get("coordinates") or [])[:3], float)  # it may hold null, or a fourth number
    return shapely.points(position) if len(position) else None
