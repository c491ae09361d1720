"""The exceedances that a region has told of, so that each is told once.

They can be many, so they lie in a file of their own, named by its digest. `status.json` names that file in the same
write that queues the message, so a run that dies has done both or neither.
"""

import hashlib
import io
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from krigeflow.analysis.compliance.exceedances import dates_of
from krigeflow.arrays import Ints
from krigeflow.region.alerts.sending import FOLDER
from krigeflow.region.readings.comparing import are_among
from krigeflow.store.files import Folder
from krigeflow.survey.record import Survey

Told = Any  # a DataFrame with a row for each exceedance, and the columns of `identities` after `limit`

_PREFIX = "exceedances-"
_SAMPLE = ["site", "when", "depth"]


class Seen(BaseModel, frozen=True):
    """What the runs so far have looked at."""

    file: str | None = None  # of the exceedances; None while there are none
    limits: tuple[str, ...] = ()  # that the readings were checked against, each with its variable
    arrived: float = 0  # when the last survey did, in seconds since 1970
    newest: dict[str, float | None] = {}  # each variable's newest date, in days since 1970
    newest_before: dict[str, float | None] = {}  # the same, before that survey arrived


def identities(readings: Survey, rows: Ints) -> Told:
    """A reading is known by its site, date, depth and value. With no date, its file's content stands for that."""
    site, first = readings.site_numbers()
    sites, which = np.unique(site[rows], return_inverse=True)
    dates = dates_of(readings)[rows].astype("datetime64[s]")
    files = np.array([int(source.sha256[:15], 16) for source in readings.sources])
    columns = {
        "site": pd.array(np.array(readings.site_names(first[sites]), object)[which], "string"),
        "when": np.where(np.isnat(dates), files[readings.source_index[rows]], dates.view(np.int64)),
        "depth": np.zeros(len(rows)) if readings.depths is None else readings.depths[rows],
        "value": readings.reported[rows],
    }
    return pd.DataFrame(columns).astype({"depth": np.float32, "value": np.float32})  # a change of unit rounds


def still_told(told: Told, past: Told, readings: Survey) -> Told:
    """Those `past` the limit, and those whose file has gone, since it may come back. Not those that were corrected."""
    if not len(gone := told[~are_among(told[list(past)], past)]):
        return past
    dates = dates_of(readings).astype("datetime64[s]").view(np.int64)
    present = identities(readings, np.flatnonzero(np.isin(dates, gone["when"])))
    return pd.concat([past, gone[list(past)][~are_among(gone[_SAMPLE], present)]])


def read_told(out: str, seen: Seen) -> dict[str, Told] | None:
    """By limit. None if the file is lost or damaged."""
    try:
        table = pd.read_parquet(io.BytesIO(Folder(out).read(f"{FOLDER}/{seen.file}"))) if seen.file else None
    except (FileNotFoundError, ValueError):
        return None
    return {} if table is None else {str(limit): own.drop(columns="limit") for limit, own in table.groupby("limit")}


def write_told(out: str, told: dict[str, Told]) -> str | None:
    """Returns the file's name."""
    if not (parts := [own.assign(limit=limit) for limit, own in sorted(told.items()) if len(own)]):
        return None
    content = pd.concat(parts).to_parquet(index=False)
    name = f"{_PREFIX}{hashlib.sha256(content).hexdigest()[:16]}.parquet"
    Folder(out).save(f"{FOLDER}/{name}", content)
    return name


def prune_told(out: str, seen: Seen) -> None:
    folder = Folder(out)
    for name in folder.entries(FOLDER):
        if name.startswith(_PREFIX) and name != seen.file:
            folder.remove(f"{FOLDER}/{name}")
