"""DataFrames and GeoDataFrames."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from krigeflow.survey.positions.crs import stated_crs
from krigeflow.survey.table import Column, Table, mixed_column


def as_frame(given: Any) -> Any:
    """A table of pandas, Arrow or Polars, or one or more of Shapely's shapes, as a frame. None for anything else."""
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, pd.Series) and given.dtype.name == "geometry":
        return _of_shapes(given)
    if hasattr(given, "to_pandas") and hasattr(given, "columns"):
        return given.to_pandas()
    shapes = given if isinstance(given, list | tuple | np.ndarray) and np.iterable(given) else [given]
    return _of_shapes(list(shapes)) if len(shapes) and all(hasattr(each, "wkb_hex") for each in shapes) else None


def as_table(name: str, frame: Any) -> Table:
    """Its rows are numbered from 1, whatever its index."""
    columns, lines = tuple(_column(*each) for each in _columns(frame)), np.arange(len(frame)) + 1
    if not _has_shapes(frame):
        return Table(name, columns, lines)
    from krigeflow.survey.formats.geometry import points_of

    points, faults = points_of(frame.geometry.to_numpy())
    return Table(name, columns, lines, stated_crs(name, frame.crs), points, faults=faults)


def as_shapes(name: str, frame: Any) -> tuple[Any, str | None, dict[str, Any]]:
    """What `read_shapes` gives for a file."""
    if not _has_shapes(frame):
        return np.array([]), None, {}
    columns = {label or "index": cells.tolist() for label, cells in _columns(frame)}
    return frame.geometry.to_numpy(), stated_crs(name, frame.crs), columns


def _of_shapes(shapes: Any) -> Any:
    import geopandas

    return geopandas.GeoDataFrame(geometry=geopandas.GeoSeries(shapes).rename("geometry"))


def _has_shapes(frame: Any) -> bool:
    return hasattr(type(frame), "active_geometry_name") and frame.active_geometry_name in frame.columns


def _columns(frame: Any) -> list[tuple[str, Any]]:
    """The index comes first, as in a saved file, unless it only numbers the rows or repeats a column."""
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    found = [
        (_heading(level.name), level.to_series())
        for level in levels
        if (level.name not in frame.columns if level.name is not None else level.dtype.kind not in "iuf")
    ]
    has_shapes = _has_shapes(frame)
    return found + [
        (_heading(label), cells)
        for label, cells in frame.items()
        if not (has_shapes and cells.dtype.name == "geometry")
    ]


def _heading(label: Any) -> str:
    """pandas calls a column that a file left unnamed `Unnamed: 0`."""
    parts = (str(part) for part in (label if isinstance(label, tuple) else [label]) if part is not None)
    text = " ".join(part.removesuffix(" 00:00:00") for part in parts if not re.fullmatch(r"Unnamed: \d\w*", part))
    return " ".join(text.split())


def _column(name: str, cells: Any) -> Column:
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    try:
        array = pa.array(cells, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError, OverflowError):  # such as 3.5 beside "<0.5"
        present = cells.astype(object).where(cells.notna(), None)
        return mixed_column(name, [each.item() if isinstance(each, np.number) else each for each in present])
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    return Column(name, array.cast(pa.string()) if pa.types.is_large_string(array.type) else array)
