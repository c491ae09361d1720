"""GeoJSON. It is parsed here since GDAL gives each property one type, and takes only UTF-8."""

import json
from typing import Any

import numpy as np

from krigeflow.errors import InputError
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.positions.crs import WGS84, stated_crs
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table, mixed_column
from krigeflow.survey.text.decoding import read_text

_MALFORMED = (ValueError, TypeError, KeyError, AttributeError, IndexError, OverflowError, RecursionError)


def read(path: str, settings: ReadingSettings) -> Table:
    with refusing_damage(path, *_MALFORMED):
        features, crs = _features(path, settings)
        properties = [feature.get("properties") or {} for feature in features]
        names = dict.fromkeys(name for each in properties for name in each)
        columns = tuple(mixed_column(name.strip(), [each.get(name) for each in properties]) for name in names)
        points = np.full((len(features), 3), np.nan)
        extended = np.zeros(len(features), dtype=bool)
        for row, feature in enumerate(features):
            shape = feature.get("geometry") or {}
            position = shape.get("coordinates") or []
            if shape.get("type") == "MultiPoint" and len(position) == 1:
                position = position[0]
            if position and isinstance(position[0], list):
                extended[row] = True
            else:
                points[row, : len(position[:3])] = position[:3]
    faults = {"its geometry is not a single point": extended}
    return Table(path, columns, np.arange(len(features)) + 1, crs or _default_crs(points), points, faults=faults)


def read_shapes(path: str, settings: ReadingSettings) -> tuple[Any, str | None, dict[str, Any]]:
    import shapely

    with refusing_damage(path, *_MALFORMED, shapely.errors.ShapelyError):
        features, crs = _features(path, settings)
        shapes = np.array([shapely.geometry.shape(f["geometry"]) if f.get("geometry") else None for f in features])
        rows = [feature.get("properties") or {} for feature in features]
        columns = {name: [row.get(name) for row in rows] for name in dict.fromkeys(key for row in rows for key in row)}
    return shapes, crs or _default_crs(shapely.get_coordinates(shapes) if len(shapes) else np.empty((0, 2))), columns


def _features(path: str, settings: ReadingSettings) -> tuple[list[dict[str, Any]], str | None]:
    document = json.loads(read_text(path, settings.encoding))
    if not isinstance(document, dict) or not document.keys() & {"features", "geometry", "coordinates", "geometries"}:
        raise InputError(f"{path} is JSON but not GeoJSON; save it as GeoJSON or CSV.")
    features = document.get("features", [document if "geometry" in document else {"geometry": document}])
    # The crs member left the standard in 2016, but GIS programs still write it for projected data.
    stated = (document.get("crs") or {}).get("properties") or {}
    return features, stated_crs(path, stated.get("name") or stated.get("code"))


def _default_crs(points: Any) -> str | None:
    """The standard says WGS 84, which is believed unless the numbers cannot be degrees."""
    sizes = np.abs(points[:, :2]).max(axis=1)
    return None if (sizes > 360).sum() > (sizes <= 360).sum() else WGS84
