"""Zones: reading their polygons, summing their tiles, and writing their table."""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from krigeflow.arrays import Floats
from krigeflow.raster.area import MapArea
from krigeflow.raster.grid import Tile
from krigeflow.raster.layers import Layers
from krigeflow.raster.realisations import Simulated
from krigeflow.store.artifacts import Store, Stored, StoredFile
from krigeflow.survey.record import Survey
from krigeflow.survey.side_inputs.polygons import read_polygons
from krigeflow.survey.text.export import as_csv

_FEW_CELLS = 9


@dataclass(frozen=True, eq=False)
class Zones:
    frame: Any  # a GeoDataFrame in the model's CRS, with the file's own columns

    @classmethod
    def read(cls, path: str, survey: Survey) -> "Zones":
        return cls(read_polygons(path, survey.crs, survey.source_crs, survey.coords))

    @property
    def outlines(self) -> tuple[str, ...]:
        return tuple(self.frame.geometry.to_wkb(hex=True))

    def warnings(self, columns: dict[str, Floats], area: MapArea) -> Iterator[str]:
        cells, (corner, east, south, _) = (
            columns["cells"],
            area.centres(Tile(area.grid.height // 2, area.grid.width // 2, 2, 2)),
        )
        whole = shapely.area(self.frame.geometry.to_numpy()) / abs(np.linalg.det([east - corner, south - corner]))
        for which, problem in (
            (cells == 0, "hold no mapped cell and have no result; check their CRS, or give a smaller --cell"),
            ((cells > 0) & (whole < _FEW_CELLS), f"span under {_FEW_CELLS} cells; give a smaller --cell"),
            (
                (cells > 0) & (cells < 0.9 * whole - 2 * np.sqrt(whole)),
                "are only partly mapped, and only that part counts",
            ),
        ):
            if which.any():
                listed = ", ".join(map(str, self.frame.index[which][:8] + 1)) + ", ..." * int(which.sum() > 8)
                yield f"{which.sum()} of {len(cells)} zones ({listed}) {problem}."

    def write(self, store: Store, columns: dict[str, Floats], crs: str | None) -> dict[str, StoredFile]:
        import pyogrio

        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})  # equal zones, equal bytes
        results = {"zone": self.frame.index + 1} | columns | {"cells": columns["cells"].astype(int)}
        frame = _for_geopackage(self.frame, taken=results).assign(**results)
        frame = frame.to_crs(crs) if crs and frame.crs else frame
        table = frame.drop(columns="geometry")
        text = as_csv(table[["zone", *table.columns.drop("zone")]].astype("string").fillna(""))
        with tempfile.TemporaryDirectory(prefix="krigeflow-") as folder, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")  # the run has said so
            pyogrio.write_dataframe(frame, path := Path(folder, "zones.gpkg"), layer="zones")
            with path.open("rb") as file:
                return {"zones.gpkg": StoredFile.of(store, file), "zones.csv": StoredFile.of(store, text)}


def _for_geopackage(frame: Any, taken: Iterable[str]) -> Any:
    """Its column names must differ in more than case, and its whole numbers must fit in 64 signed bits."""
    used, names = {"fid", "geom", "geometry", *(name.lower() for name in taken)}, {}
    for own in frame.columns.drop("geometry"):
        name = str(own)
        while name.lower() in used:
            name += "_input"
        used.add(name.lower())
        names[own] = name
    as_text = {own: "string" for own in names if frame[own].dtype.kind in "Ou"}
    return frame.astype(as_text).rename(columns=names)


def sum_zones(tiles: tuple[Stored[Simulated], ...], layers: Layers, level: float) -> dict[str, Floats]:
    """The table's columns. A mean is that of the published cells; the realisations give only its error."""
    totals: list[Any] = [0, 0, 0]
    for tile in (each.load() for each in tiles):
        totals = [total + part for total, part in zip(totals, (tile.cells, tile.expected, tile.realised), strict=True)]
    cells, expected, realised = totals
    weight = np.where(cells[:, 1] > 0, cells[:, 1], np.nan)[:, None]
    expected, realised = expected / weight, realised / weight[:, None]
    low, high = np.quantile(realised, [0.5 - level / 2, 0.5 + level / 2], axis=2, method="weibull")
    columns = {"cells": cells[:, 0], "mean": expected[:, 0], "std": realised[:, 0].std(axis=1, ddof=1)}
    columns |= {"low": low[:, 0], "high": high[:, 0]}
    for at, limit in enumerate(layers.exceed, 1):
        name = f"exceed_{limit:.12g}"
        columns |= {name: expected[:, at], f"{name}_low": low[:, at], f"{name}_high": high[:, at]}
    for at, limit in enumerate(layers.below, 1 + len(layers.exceed)):
        name = f"below_{limit:.12g}"
        columns |= {name: 1 - expected[:, at], f"{name}_low": 1 - high[:, at], f"{name}_high": 1 - low[:, at]}
    if layers.change:
        columns |= {"change": expected[:, -1], "change_low": low[:, -1], "change_high": high[:, -1]}
    areas = {"mapped_area": cells[:, 1], "extrapolated": cells[:, 2] / weight[:, 0]}
    ends = {"mapped_total": "mean", "mapped_total_low": "low", "mapped_total_high": "high"}
    return columns | areas | {name: columns[of] * cells[:, 1] for name, of in ends.items()}
