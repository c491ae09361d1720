"""`areas.csv`: the area past each limit in every run of a region, also in those that are no longer kept."""

import io
from collections.abc import Iterable
from typing import Any

import pandas as pd
import pyarrow as pa

from krigeflow.report.map_files import MapFiles
from krigeflow.store.files import Folder
from krigeflow.survey.text.export import as_given, csv_lines

_NAME = "areas.csv"
_TEXTS, _NUMBERS = ("run", "date", "variable", "side"), ("limit", "sites", "likely", "uncertain", "mapped")


def add_areas(out: str, run: str, maps: Iterable[MapFiles], finished: str) -> None:
    """A map with no dates takes its run's. The caller holds the lock on `out`."""
    rows = []
    for files in maps:
        date, areas = files.date or finished[:19], files.record["areas"]
        for limit in files.limits:
            own = areas[limit.layer]
            numbers = (limit.value, files.sites_past(limit), own["likely"], own["uncertain"], areas["mapped"])
            rows.append([run, date, files.variable, limit.side, *(f"{one:.12g}" for one in numbers)])
    if rows:
        folder, lines = Folder(out), csv_lines([pa.array(column) for column in zip(*rows, strict=True)])
        folder.write({_NAME: io.BytesIO(_content(folder).rstrip() + b"\n" + lines.encode())}, durable=True)


def read_areas(folder: Folder) -> Any:
    """As a DataFrame. Raises ValueError if the file is damaged."""
    kinds = dict.fromkeys(_TEXTS, str) | dict.fromkeys(_NUMBERS, float)
    areas = pd.read_csv(io.BytesIO(_content(folder)), usecols=list(kinds), dtype=kinds, keep_default_na=False)
    return areas.assign(variable=as_given(areas.variable))


def _content(folder: Folder) -> bytes:
    try:
        return folder.read(_NAME)
    except FileNotFoundError:
        return ",".join([*_TEXTS, *_NUMBERS]).encode()
