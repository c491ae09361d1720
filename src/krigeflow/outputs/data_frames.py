"""A published run's tables as DataFrames: the columns and the words of the files, with numbers and dates typed."""

import io
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from krigeflow.analysis.trends.site_trends import COLUMNS
from krigeflow.report.run_file import Flow
from krigeflow.store.files import Folder
from krigeflow.survey.text.export import as_given

_TEXT = ("site", "sign", "file")  # a site called 007 or NA keeps its name
_OF_THE_CALLER = ("predictions", "zones")  # tables that repeat an input's columns, whose dates may have any form


def read_tables(folder: Folder, files: Iterable[str], flow: Flow | None = None) -> dict[str, Any]:
    """By the names of the files, without `.csv`; and `trends` and `flow`, where there are any."""
    names = [name.removesuffix(".csv") for name in files if name.endswith(".csv")]
    tables = {name: _read(folder.read(f"{name}.csv"), has_dates=name not in _OF_THE_CALLER) for name in names}
    if "sites" in tables and "trend" in tables["sites"]:
        tables["trends"] = tables["sites"][["site", "x", "y", "readings", "trend", *COLUMNS]].copy()
    if flow and flow.is_own:
        tables["flow"] = _with_dates(pd.DataFrame(flow.rounds))
    return tables


def joined(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Each kind of table of several maps as one. A column `variable` of their own gets the suffix `_input`."""
    found: dict[str, dict[str, Any]] = {}
    for variable, own in tables.items():
        for name, table in own.items():
            found.setdefault(name, {})[variable] = table.rename(columns={"variable": "variable_input"})
    return {
        name: pd.concat({key: each for key, each in parts.items() if len(each)} or parts, names=["variable"])
        .reset_index(level=0)
        .reset_index(drop=True)
        for name, parts in found.items()
    }


def _read(content: bytes, has_dates: bool) -> Any:
    options = {"keep_default_na": False, "na_values": [""], "low_memory": False}
    table = pd.read_csv(io.BytesIO(content), dtype=dict.fromkeys(_TEXT, str), **options)
    table = table.assign(**{name: as_given(table[name].fillna("")) for name in _TEXT if name in table})
    return _with_dates(table) if has_dates else table


def _with_dates(table: Any) -> Any:
    names = [name for name in table if name == "date" or name.startswith("last_")]
    return table.assign(**{name: pd.to_datetime(table[name], format="ISO8601") for name in names})
