"""Parquet and GeoParquet."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.limits import check_size, check_unpacked
from krigeflow.survey.positions.crs import WGS84, stated_crs
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Table


def read(path: str, settings: ReadingSettings) -> Table:
    with refusing_damage(path, pa.ArrowException, ValueError, KeyError), Path(path).open("rb") as file:
        parquet = pq.ParquetFile(file)
        groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
        check_size(f"{path}, unpacked,", sum(group.total_byte_size for group in groups), settings)
        check_unpacked(path, 8 * parquet.metadata.num_rows * parquet.metadata.num_columns, settings)
        table = parquet.read()
        geo = json.loads((table.schema.metadata or {}).get(b"geo", b"{}"))
        columns = tuple(
            Column(name.strip(), cells.combine_chunks())
            for name, cells in zip(table.column_names, table.columns, strict=True)
            if name not in geo.get("columns", ()) and not name.startswith("__index_level_")
        )
        lines = np.arange(len(table)) + 1
        if not geo:
            return Table(path, columns, lines)
        from krigeflow.survey.files.geometry import with_points

        # GeoParquet: no "crs" key means longitude and latitude, while a null one means unknown.
        crs = stated_crs(path, geo["columns"][geo["primary_column"]].get("crs", WGS84))
        return with_points(Table(path, columns, lines, crs), read_shapes(path, settings)[0])


def read_shapes(path: str, settings: ReadingSettings) -> tuple[Any, str | None, dict[str, Any]]:
    import geopandas

    with refusing_damage(path, pa.ArrowException, ValueError), Path(path).open("rb") as file:
        frame = geopandas.read_parquet(file)
    return (
        frame.geometry.to_numpy(),
        stated_crs(path, frame.crs),
        frame.drop(columns=frame.geometry.name).to_dict("list"),
    )
