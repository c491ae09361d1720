"""Every reading past a limit, whatever came after it. One that cannot tell, as <100 against 50, is not among them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from krigeflow.analysis.compliance.limits import YES, Limit
from krigeflow.arrays import Bools, Dates, Ints
from krigeflow.survey.record import Survey
from krigeflow.survey.text.export import as_csv

Exceedances = Any  # a DataFrame with the columns of `exceedances.csv`, indexed by the readings' rows

COLUMNS = ("site", "date", "value", "limit", "sign")


def without_copies(readings: Survey, among: Bools | None = None) -> Ints:
    """The rows of some readings, or of all. A dated reading that two files both hold counts once."""
    rows, dates = np.arange(len(readings.values)) if among is None else np.flatnonzero(among), dates_of(readings)
    same = readings.site_numbers()[0], dates, readings.depth_numbers(), readings.values
    is_copy = pd.DataFrame({at: each[rows] for at, each in enumerate(same)}).duplicated().to_numpy()
    return np.asarray(rows[~is_copy | np.isnat(dates[rows])])


def rows_past(readings: Survey, limit: Limit) -> Ints:
    """In order of date."""
    rows = without_copies(readings, limit.passed(readings) == YES)
    return rows[np.argsort(dates_of(readings)[rows], kind="stable")]


def exceedances(readings: Survey, limit: Limit) -> Exceedances:
    rows, (site, first) = rows_past(readings, limit), readings.site_numbers()
    sites, which = np.unique(site[rows], return_inverse=True)
    censored = readings.censored[rows]
    columns = (
        np.array(readings.site_names(first[sites]), object)[which],
        spell_dates(dates_of(readings)[rows]),
        readings.reported[rows],
        limit.value,
        np.select([readings.above[rows], censored], [">", "<"], ""),
    )
    table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), index=rows)
    return table if readings.depths is None else table.assign(depth=readings.depths[rows])


def exceedances_csv(readings: Survey, limits: Iterable[Limit]) -> str:
    tables = [table.astype({"limit": float}) for limit in limits if len(table := exceedances(readings, limit))]
    columns = [*COLUMNS, *["depth"] * (readings.depths is not None)]
    return as_csv(pd.concat(tables) if tables else pd.DataFrame(columns=columns))


def first_past_of_each_period(readings: Survey, limit: Limit) -> Bools:
    """At each site. A period is a day, or an hour of hourly means. A reading with no date has one of its own."""
    rows, found = rows_past(readings, limit), np.zeros(len(readings.values), bool)
    site = readings.site_numbers()[0][rows]
    days = dates_of(readings)[rows].astype("datetime64[h]" if readings.average == "hour" else "datetime64[D]")
    found[rows] = ~pd.DataFrame({"site": site, "day": days}).duplicated().to_numpy() | np.isnat(days)
    return found


def times_past(readings: Survey, limit: Limit) -> tuple[Ints, Dates]:
    """For each site: in how many periods it was past the limit, and when last."""
    (site, first), dates, past = readings.site_numbers(), dates_of(readings), limit.passed(readings) == YES
    last = np.full(len(first), "NaT", dates.dtype)
    np.fmax.at(last, site[past], dates[past])
    return np.bincount(site[first_past_of_each_period(readings, limit)], minlength=len(first)), last


def describe_exceedances(readings: Survey, limits: Iterable[Limit]) -> list[dict[str, Any]]:
    """For `run.json`."""
    described = []
    for limit in limits:
        rows = rows_past(readings, limit)
        dates = dates_of(readings)[rows]
        dates = dates[~np.isnat(dates)]
        first, last = spell_dates(dates[[0, -1]]) if len(dates) else (None, None)
        counts = {"readings": len(rows), "sites": len(np.unique(readings.site_numbers()[0][rows]))}
        described.append({"side": limit.side, "limit": limit.value} | counts | {"first": first, "last": last})
    return described


def dates_of(readings: Survey) -> Dates:
    return np.full(len(readings.values), "NaT", "datetime64[s]") if readings.dates is None else readings.dates


def spell_dates(dates: Dates) -> list[str]:
    """Without the time at midnight, and empty where there is no date."""
    texts = dates.astype("datetime64[s]").astype(str).tolist()
    return [text.replace("NaT", "").removesuffix("T00:00:00") for text in texts]
