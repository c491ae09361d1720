"""DataFrames and GeoDataFrames."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from krigeflow.survey.positions.crs import stated_crs
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Table, mixed_column
from krigeflow.survey.text.layout import find_layout

_HEAD = 50  # rows, among which a header is looked for


def as_frame(given: Any) -> Any:
    """A table of pandas, Arrow or Polars, Shapely's shapes or GeoJSON, as a frame. None for anything else."""
    if isinstance(given, pd.DataFrame):  # a merge into a plain frame keeps the shapes, but not the class
        shaped = [label for label, kind in given.dtypes.items() if kind.name == "geometry"]
        return given.set_geometry(shaped[0]) if len(shaped) == 1 and not _has_shapes(given) else given
    if isinstance(given, Mapping):
        return _of_geojson(given)
    if isinstance(given, pd.Series) and given.dtype.name == "geometry":
        return _of_shapes(given)
    if hasattr(given, "to_pandas") and hasattr(given, "columns"):
        return given.to_pandas()
    shapes = given if isinstance(given, list | tuple | np.ndarray) and np.iterable(given) else [given]
    return _of_shapes(list(shapes)) if len(shapes) and all(hasattr(each, "wkb_hex") for each in shapes) else None


def as_table(name: str, frame: Any, asked_for: Collection[str] = ()) -> Table:
    """Its rows are numbered from 1, whatever its index. The columns that are `asked_for` keep their labels."""
    found, lines = _columns(frame), np.arange(len(frame)) + 1
    headings = _as_in_the_file([heading for heading, _ in found], asked_for)
    columns = tuple(_column(heading, cells) for heading, (_, cells) in zip(headings, found, strict=True))
    if not _has_shapes(frame):
        return _under_its_header(Table(name, columns, lines), has_headings=not isinstance(frame.columns, pd.RangeIndex))
    from krigeflow.survey.files.geometry import with_points

    return with_points(Table(name, columns, lines, stated_crs(name, frame.crs)), frame.geometry.to_numpy())


def as_shapes(name: str, frame: Any) -> tuple[Any, str | None, dict[str, Any]]:
    """What `read_shapes` gives for a file."""
    if not _has_shapes(frame):
        return np.array([]), None, {}
    columns = {label or "index": cells.tolist() for label, cells in _columns(frame)}
    return frame.geometry.to_numpy(), stated_crs(name, frame.crs), columns


def _under_its_header(table: Table, has_headings: bool) -> Table:
    """pandas takes a sheet's first row for the header, so the true one, or a row of units, may be among the data."""
    top = table.take(np.arange(min(len(table.lines), _HEAD)))
    rows = [list(row) for row in zip(*(column.text().to_pylist() for column in top.columns), strict=True)]
    layout = find_layout([table.names] * has_headings + rows, ReadingSettings())
    if layout is None or not layout.names or not 0 < (start := layout.start - has_headings) < len(rows):
        return table
    named = (replace(each, name=layout.name(at), unit=layout.unit(at)) for at, each in enumerate(table.columns))
    table = replace(table, columns=tuple(named), header=layout.header, warnings=layout.warnings)
    return table.take(np.arange(start, len(table.lines)))


def _of_shapes(shapes: Any) -> Any:
    import geopandas

    return geopandas.GeoDataFrame(geometry=geopandas.GeoSeries(shapes).rename("geometry"))


def _of_geojson(given: Mapping[str, Any]) -> Any:
    if not isinstance(given.get("type"), str) or not {"features", "geometry", "coordinates"} & given.keys():
        return None
    import geopandas

    feature = given if "geometry" in given else {"geometry": given, "properties": {}}
    return geopandas.GeoDataFrame.from_features(given.get("features", [feature]))


def _has_shapes(frame: Any) -> bool:
    return hasattr(type(frame), "active_geometry_name") and frame.active_geometry_name in frame.columns


def _columns(frame: Any) -> list[tuple[str, Any]]:
    """The index comes first, as in a saved file, unless it only numbers the rows or repeats a column."""
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    holds_cells = len(levels) > 2  # pandas makes an index of the cells that a short title leaves without a heading
    found = [
        (_heading(level.name), level.to_series())
        for level in levels
        if (level.name not in frame.columns if level.name is not None else holds_cells or level.dtype.kind not in "iuf")
    ]
    has_shapes = _has_shapes(frame)
    return found + [
        (_heading(label), cells)
        for label, cells in frame.items()
        if not (has_shapes and cells.dtype.name == "geometry")
    ]


def _as_in_the_file(headings: list[str], asked_for: Collection[str]) -> list[str]:
    """pandas numbers a repeated heading, as in `MW-1`, `MW-1.1` and `MW-1.2`."""
    original: dict[str, str] = {}
    known, wanted = set(headings), {each.partition(".")[0].lower() for each in asked_for}
    for heading in headings:
        number = 1
        while heading.partition(".")[0].lower() not in wanted and (repeat := f"{heading}.{number}") in known:
            original[repeat], number = heading, number + 1
    return [original.get(heading, heading) for heading in headings]


def _heading(label: Any) -> str:
    """pandas calls a column that a file left unnamed `Unnamed: 0`."""
    parts = (str(part) for part in (label if isinstance(label, tuple) else [label]) if part is not None)
    text = " ".join(part.removesuffix(" 00:00:00") for part in parts if not re.fullmatch(r"Unnamed: \d\w*", part))
    return " ".join(text.split())


def _column(name: str, cells: Any) -> Column:
    if cells.isna().all():
        return Column(name, pa.nulls(len(cells), pa.string()))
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
