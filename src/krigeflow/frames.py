"""DataFrames and GeoDataFrames, as the arrays that the estimator works on."""

from typing import Any

import numpy as np

from krigeflow.arrays import finite
from krigeflow.errors import InputError
from krigeflow.survey.crs import WGS84, is_geographic, local_projection, parse_crs, reproject


def working_crs(data: Any) -> str | None:
    """The planar CRS for a GeoDataFrame's points: its own, or a local projection of its degrees."""
    if getattr(data, "crs", None) is None or not len(data):
        return None
    own = parse_crs(data.crs)
    return local_projection(reproject(_positions(data), own, WGS84))[0] if is_geographic(own) else own


def as_table(data: Any, crs: str | None) -> tuple[Any, list[str]]:
    """The numbers, with any geometry as the first two columns in `crs`; and the columns' names, if they have any."""
    columns = list(getattr(data, "columns", ()))
    if not hasattr(data, "geom_type"):
        return data, columns if all(isinstance(name, str) for name in columns) else []
    own = None if data.crs is None else parse_crs(data.crs)
    if crs is None and is_geographic(own):
        raise InputError("X is in degrees but the model has no CRS to convert them to; fit it on a GeoDataFrame.")
    others = [name for name in columns if name != data.geometry.name]
    table = np.column_stack([reproject(_positions(data), own, crs), *(finite(data[n], f"X[{n!r}]") for n in others)])
    return table, ["geometry.x", "geometry.y", *map(str, others)]


def _positions(data: Any) -> Any:
    if not (data.geom_type == "Point").all():
        raise InputError("X holds shapes other than points; give their centroids.")
    return finite(np.column_stack([data.geometry.x, data.geometry.y]), "X")
