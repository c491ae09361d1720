"""What a page gives of one variable beyond its first screen, and all of which is printed."""

import io
from dataclasses import dataclass
from typing import Self

import pandas as pd

from krigeflow.analysis.leading import LAYER_OF
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.compliance import is_count, readings_unit
from krigeflow.report.pages.evidence import Chart
from krigeflow.report.pages.plumes import PlumePart, plume_parts
from krigeflow.report.summary import number
from krigeflow.survey.text.export import as_given

_SITES, _READINGS = 150, 60  # in the table of exceedances, and in one of its rows


@dataclass(frozen=True)
class Exceeding:
    site: str
    limit: str
    count: int
    readings: list[str]  # the newest


@dataclass(frozen=True, eq=False)
class Chapter:
    files: MapFiles
    sheets: dict[str, Chart]  # by layer
    plumes: list[PlumePart]
    exceeding: list[Exceeding] | None  # None if there is no limit
    unlisted: int  # further rows

    @property
    def readings_unit(self) -> str | None:
        return readings_unit(self.files)

    @classmethod
    def of(cls, files: MapFiles, most_sheets: int | None = None) -> Self:
        layers = [LAYER_OF[files.lead], *(limit.layer for limit in files.limits)][:most_sheets]
        sheets = {
            layer: Chart(files.folder.read(files.names[name]), f"A map of {files.variable}: {layer.replace('_', ' ')}")
            for layer in layers
            if (name := f"{layer}.png") in files.names
        }
        has_table = (bool(files.limits) or is_count(files)) and "exceedances.csv" in files.names
        return cls(files, sheets, plume_parts(files), *(_exceeding(files) if has_table else (None, 0)))


def _exceeding(files: MapFiles) -> tuple[list[Exceeding], int]:
    """A row for each site and limit, from the one that was passed most often."""
    text = io.BytesIO(files.folder.read(files.names["exceedances.csv"]))
    table = pd.read_csv(text, dtype={"site": str, "date": str, "sign": str}, keep_default_na=False)
    groups = table.assign(site=as_given(table.site)).groupby(["limit", "site"])
    counts, rows = groups.size().sort_values(ascending=False, kind="stable"), []
    cells = table[["date", "sign", "value"]].to_numpy()
    for (limit, site), count in counts[:_SITES].items():
        newest = cells[groups.indices[limit, site][-_READINGS:]]
        readings = [f"{date[:10]}: " * bool(date) + sign + number(value) for date, sign, value in newest]
        rows.append(Exceeding(site, f"{limit:.12g}", count, readings))
    return rows, len(counts) - len(rows)
