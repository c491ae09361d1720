"""When each row of a table was measured."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from krigeflow.arrays import Dates, Floats, Ints
from krigeflow.survey.columns import find_column
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import key

DAY = 86_400  # seconds
REMEDY = "write the dates as 2025-03-31, or give the setting reading.date_format, such as '%d/%m/%Y'"

_TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_DAY_OR_MONTH_FIRST = [[f"{order}/{y}{t}" for y in ("%Y", "%y") for t in _TIMES] for order in ("%d/%m", "%m/%d")]
_NAMED_MONTHS = ("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%B-%Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%B %d, %Y")
_OTHERS = [f"{pattern}{time}" for pattern in _NAMED_MONTHS for time in _TIMES[:3]]
_SERIALS = (10_000, 80_000)  # a spreadsheet's numbers for the days from 1927 to 2119
_SERIAL_OF_1970 = 25_569


@dataclass(frozen=True, eq=False)
class Dated:
    """What a table says of its rows' dates. Whether a problem matters depends on what the dates are needed for."""

    dates: Dates | None = None
    columns: tuple[int, ...] = ()  # the date's first
    problem: str | None = None  # why there are no dates, though there is a column of them

    def take(self, rows: Ints) -> "Dated":
        return self if self.dates is None else Dated(self.dates[rows], self.columns)


def read_dates(table: Table, settings: ReadingSettings) -> Dated:
    """In UTC, unless a cell names its zone."""
    if settings.date is not None:
        found = [_read(table, find_column(table, settings.date, "--date"), settings.date_format)]
    else:
        found = _by_name(table, settings.date_format)
    if not found:
        return _from_parts(table)
    first, *others = found
    if not all(_agree(first, other) for other in others):
        names = ", ".join(table.label(each.columns[0]) for each in found)
        return Dated(None, first.columns, f"it has several columns of dates ({names}); choose one with --date")
    return _with_time_of_day(first, table)


def parse_dates(cells: pd.Series, pattern: str | None = None) -> Floats | None:
    """Seconds since 1970, or NaN; None if either the day or the month could come first."""
    if pattern:
        return _parse(cells, [pattern], np.full(len(cells), np.nan))
    serial = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").to_numpy(float, na_value=np.nan)
    serial = np.where((_SERIALS[0] <= serial) & (serial < _SERIALS[1]), (serial - _SERIAL_OF_1970) * DAY, np.nan)
    plain = _parse(cells, ["ISO8601", *_OTHERS], serial)
    slashed = cells.str.replace(r"^(\d\d?)[.-](\d\d?)[.-](\d\d)", r"\1/\2/\3", regex=True)
    day_first, month_first = (_parse(slashed, patterns, plain) for patterns in _DAY_OR_MONTH_FIRST)
    surplus = int(np.isfinite(day_first).sum() - np.isfinite(month_first).sum())
    if not surplus and not np.array_equal(day_first, month_first, equal_nan=True):
        return None
    return day_first if surplus > 0 else month_first


def as_dates(seconds: Floats) -> Dates:
    return np.round(seconds).astype("datetime64[s]")


def spell_date(date: np.datetime64) -> str:
    return str(date.astype("datetime64[D]"))


def _by_name(table: Table, pattern: str | None) -> list[Dated]:
    """The date of sampling comes before any other. A name such as `time` or `Datum` counts only over dates."""
    own = [index for index, column in enumerate(table.columns) if not column.joined]
    plain = [index for index in own if headings.DATE(table.names[index])]
    perhaps = [index for index in own if headings.PERHAPS_DATE(table.names[index]) and _looks_dated(table, index)]
    found = [_read(table, index, pattern) for index in plain or perhaps]
    readable = [each for each in found if each.dates is None or not np.isnat(each.dates).all()]
    found = readable or [each for each in found if key(table.names[each.columns[0]]) != "datum"]
    return [each for each in found if headings.SAMPLING_DATE(table.names[each.columns[0]])] or found


def _looks_dated(table: Table, index: int) -> bool:
    cells = [table.columns[index].cell(row) for row in range(min(len(table.lines), 50))]
    return bool(pd.Series(cells).str.match(r"\d{1,4}[-/.]\w{1,3}[-/.]\d\d").mean() > 0.5)


def _read(table: Table, index: int, pattern: str | None) -> Dated:
    texts, place = table.columns[index].distinct()
    seconds = parse_dates(texts.to_pandas(), pattern)
    if seconds is None:
        return Dated(None, (index,), f"the dates in {table.label(index)} may have the day or the month first; {REMEDY}")
    return Dated(as_dates(seconds)[place], (index,))


def _agree(first: Dated, other: Dated) -> bool:
    """As a local date and one in UTC do."""
    if first.dates is None or other.dates is None:
        return False
    return not (np.abs(first.dates - other.dates) > np.timedelta64(2 * DAY, "s")).any()


def _from_parts(table: Table) -> Dated:
    names = [key(name) for name in table.names]
    if not {"year", "month", "day"} <= set(names):
        return Dated()
    columns = {part: names.index(part) for part in ("year", "month", "day")}
    parts = pd.DataFrame({part: _numbers(table.columns[index]) for part, index in columns.items()})
    dates = pd.to_datetime(parts, errors="coerce").to_numpy("datetime64[s]")
    return _with_time_of_day(Dated(dates, tuple(columns.values())), table)


def _numbers(column: Column) -> Floats:
    texts, place = column.distinct()
    return np.asarray(pd.to_numeric(texts.to_pandas(), errors="coerce").to_numpy(float, na_value=np.nan)[place])


def _with_time_of_day(dated: Dated, table: Table) -> Dated:
    """Without it, the equal readings of two hours would be taken for one."""
    clocks = [at for at, name in enumerate(table.names) if headings.TIME_OF_DAY(name) and at not in dated.columns]
    if dated.dates is None or not clocks or (dated.dates[~np.isnat(dated.dates)].view(np.int64) % DAY).any():
        return dated
    texts, place = table.columns[clocks[0]].distinct()
    parts = texts.to_pandas().str.extract(r"(?i)^(\d\d?):(\d\d)(?::(\d\d))?[.\d]* ?([ap])?m?$")
    hours, minutes, seconds = parts[[0, 1, 2]].astype(float).fillna(0).to_numpy().T
    half = parts[3].fillna("").str.lower().to_numpy(str)
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "p"))
    offsets = (3600 * hours + 60 * minutes + seconds).astype("timedelta64[s]")
    return Dated(dated.dates + offsets[place], (*dated.columns, clocks[0]))


def _parse(cells: pd.Series, patterns: list[str], known: Floats) -> Floats:
    """Each cell that is not `known` yet, by the first pattern that fits it."""
    seconds = known.copy()
    for pattern in patterns:
        if len(left := np.flatnonzero(np.isnan(seconds))):
            dates = pd.to_datetime(cells.iloc[left], format=pattern, errors="coerce", utc=True)
            seconds[left] = (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float, na_value=np.nan)
    return seconds
