"""`areas.csv`: the area past each limit in every run of a region, also in those that are no longer kept."""

import csv
import io
from collections.abc import Callable, Collection, Iterable
from typing import Any

import pandas as pd
import pyarrow as pa

from krigeflow.report.map_files import MapFiles
from krigeflow.store.files import Folder
from krigeflow.survey.text.export import as_given, csv_lines

_NAME, _RETRACTED = "areas.csv", "retracted"
_TEXTS, _NUMBERS = ("run", "date", "variable", "side"), ("limit", "sites", "likely", "uncertain", "mapped")
_HEADER = ",".join([*_TEXTS, *_NUMBERS]).encode()


def update_areas(
    out: str, runs: Iterable[str], read: Callable[[str], Iterable[MapFiles]], retracted: Collection[str]
) -> None:
    """Adds the `runs` that have no rows, and marks the `retracted` ones. The caller holds the lock on `out`."""
    folder, rows = Folder(out), []
    stored = folder.read_or(_NAME, _HEADER).decode("utf-8-sig", "surrogateescape")
    header, *table = csv.reader(io.StringIO(stored.strip() or ","))
    known = {row[0] for row in table if row}
    for run, files in ((each, own) for each in runs if each not in known for own in read(each)):
        date, areas = (
            files.date or (files.record.finished or "")[:19],
            files.record.areas,
        )  # a map with no dates takes its run's
        for limit, sites in files.sites_past.items():
            own = areas.of(limit.layer)
            numbers = (limit.value, sites, own["likely"], own["uncertain"], areas.mapped)
            rows.append([run, date, files.variable, limit.side, *(f"{one:.12g}" for one in numbers)])
    if rows:
        table += csv.reader(io.StringIO(csv_lines([pa.array(column) for column in zip(*rows, strict=True)])))
    if table := [row for row in table if row]:
        marks = [_RETRACTED, *("yes" if row[0] in retracted else "no" for row in table)]
        width, text = len(_TEXTS + _NUMBERS), io.StringIO()
        marked = ([*row[:width], mark, *row[width + 1 :]] for row, mark in zip([header, *table], marks, strict=True))
        csv.writer(text, lineterminator="\n").writerows(marked)
        folder.save(_NAME, text.getvalue().encode(errors="surrogateescape"))


def read_areas(folder: Folder, retracted: Collection[str]) -> Any:
    """As a DataFrame, without the `retracted` runs. Raises ValueError if the file is damaged."""
    kinds = dict.fromkeys(_TEXTS, str) | dict.fromkeys(_NUMBERS, float)
    stored = io.BytesIO(folder.read_or(_NAME, _HEADER))
    areas = pd.read_csv(stored, usecols=list(kinds), dtype=kinds, keep_default_na=False)
    return areas.assign(variable=as_given(areas.variable))[~areas.run.isin(retracted)]
