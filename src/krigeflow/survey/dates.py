"""When each row of a table was measured."""

import re
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.survey.columns import find_column
from krigeflow.survey.table import Table
from krigeflow.survey.text.names import key, split_unit

DAY = 86_400  # seconds

_EVENT = r"(?:sampl(?:e|ed|ing)|survey(?:ed)?|reading|measure(?:d|ment)|obs(?:erved|ervation)?|collect(?:ed|ion))?"
_DATE_NAME = re.compile(rf"{_EVENT}(?:date|datetime|timestamp|datum|fecha){_EVENT}(?:utc)?")
_TIMES = ("", " %H:%M", " %H:%M:%S")
_DAY_OR_MONTH_FIRST = [[f"{order}/%Y{time}" for time in _TIMES] for order in ("%d/%m", "%m/%d")]
_OTHERS = ["ISO8601", *(f"%d{gap}{month}{gap}%Y" for gap in " -" for month in ("%b", "%B"))]


def date_column(table: Table, wanted: str | int | None) -> int | None:
    if wanted is not None:
        return find_column(table, wanted, "the region's `date`")
    found = [index for index, name in enumerate(table.names) if _DATE_NAME.fullmatch(key(split_unit(name)[0]))]
    if len(found) > 1:
        names = ", ".join(map(table.label, found))
        raise InputError(f"{table.file} has several columns of dates ({names}); choose with the region's `date`.")
    return found[0] if found else None


def read_dates(table: Table, index: int, pattern: str | None) -> Floats:
    """Seconds since 1970, in UTC unless a cell names its zone; NaN where a cell holds no date."""
    codes, distinct = pd.factorize(table.columns[index].text().to_pandas().str.strip())
    cells = pd.Series(distinct)
    if pattern:
        return np.asarray(_parse(cells, [pattern])[codes])
    slashed = cells.str.replace(r"^(\d\d?)[.-](\d\d?)[.-](\d{4})", r"\1/\2/\3", regex=True)
    day_first, month_first = (_parse(slashed, [*patterns, *_OTHERS]) for patterns in _DAY_OR_MONTH_FIRST)
    surplus = int(np.isfinite(day_first).sum() - np.isfinite(month_first).sum())
    if not surplus and not np.array_equal(day_first, month_first, equal_nan=True):
        raise InputError(
            f"{table.file}: the dates in {table.label(index)} may have the day or the month first; "
            "write them as 2025-03-31, or give the region a `date_format` such as '%d/%m/%Y'."
        )
    return np.asarray((day_first if surplus > 0 else month_first)[codes])


def spell_date(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).date().isoformat()


def _parse(cells: pd.Series, patterns: list[str]) -> Floats:
    """Each cell by the first pattern that fits it."""
    seconds = np.full(len(cells), np.nan)
    for pattern in patterns:
        dates = pd.to_datetime(cells, format=pattern, errors="coerce", utc=True)
        found = (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float, na_value=np.nan)
        seconds = np.where(np.isnan(seconds), found, seconds)
    return seconds
