"""`areas.csv`: the area past each limit in every run of a region, also in those that are no longer kept."""

import io
from collections.abc import Iterable
from typing import Any

import pandas as pd
import pyarrow as pa

from krigeflow.report.limits import Limit
from krigeflow.store.files import Folder
from krigeflow.survey.text.export import as_given, csv_lines

_NAME = "areas.csv"
_TEXTS, _NUMBERS = ("run", "date", "variable", "side"), ("limit", "sites", "likely", "uncertain", "mapped")


def add_areas(out: str, run: str, records: Iterable[dict[str, Any]], finished: str) -> None:
    """From each variable's `run.json`. A map with no dates takes its run's. The caller holds the lock on `out`."""
    rows = []
    for record in records:
        date, areas = record.get("date") or (record["survey"]["period"] or [finished[:19]])[-1], record["areas"]
        for each in record["limits"]:
            own = areas[Limit(each["side"], each["limit"]).layer]
            numbers = (each["limit"], each["sites"], own["likely"], own["uncertain"], areas["mapped"])
            rows.append([run, date, record["survey"]["value"], each["side"], *(f"{one:.12g}" for one in numbers)])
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
