"""When each row of a table was measured. The cells show which columns hold dates, and the headings rank them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from krigeflow.arrays import Dates, Floats, Ints
from krigeflow.settings_group import as_tuple
from krigeflow.survey.columns import find_column, is_result
from krigeflow.survey.rows.date_forms import DAY as DAY
from krigeflow.survey.rows.date_forms import latest, month_number, parse_dates, seconds_of_day, utc_offsets
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Table, folded
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import axis_of, find_name, key, split_unit
from krigeflow.survey.text.spellings import is_date, is_missing

REMEDY = "write the dates as 2025-03-31, or give the setting reading.date_format, such as '%d/%m/%Y'"

_GLANCE = 60  # cells of a column
_MOST = 0.6  # of them
_LONG_NUMBER = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:T?(?:\d\d){1,3}Z?)?")
_MONTH = re.compile(
    r"(?:19|20)\d\d[-/ ]?(?:Q[1-4]|(?<=\D)[01]\d)|(?:[01]?\d/|Q[1-4]\W|[^\W\d]{3,9}\W{1,2})(?:19|20)\d\d"
)


@dataclass(frozen=True, eq=False)
class Dated:
    """What a table says of its rows' dates. Whether a problem matters depends on what the dates are needed for."""

    dates: Dates | None = None
    columns: tuple[int, ...] = ()  # the date's first
    problem: str | None = None  # why there are no dates, though there is a column of them
    utc_offsets: Floats | None = None  # in seconds, by which each row's clock is ahead

    def take(self, rows: Ints) -> "Dated":
        offsets = None if self.utc_offsets is None else self.utc_offsets[rows]
        return self if self.dates is None else replace(self, dates=self.dates[rows], utc_offsets=offsets)


def read_dates(table: Table, settings: ReadingSettings) -> Dated:
    """From a column of dates; or else from a year, with its month and day if there are any."""
    given = (*as_tuple(settings.value), settings.x, settings.y, settings.site, *settings.secondary)
    spoken_for = {at for name in given if name is not None for at in find_name(str(name), table.names) or _at(name)}
    cells = {
        at: _glance(column)
        for at, column in enumerate(table.columns)
        if not (column.joined or at in spoken_for or axis_of(column.name) or is_result(column))
    }
    if settings.date is not None:
        index = find_column(table, settings.date, "--date")
        found = _from_parts(table, cells, [index]) if _whole(cells.get(index, []), 1800, 2200) else None
        return _with_time_of_day(found or _read(table, index, settings), table, cells)
    ranks = {at: rank for at in cells if (rank := _rank(table.columns[at], cells[at])) is not None}
    for rank in sorted({*ranks.values(), 2}):
        read = [_read(table, at, settings) for at in ranks if ranks[at] == rank]
        if read := [each for each in read if each.dates is None or not np.isnat(each.dates).all()]:
            return _with_time_of_day(_one_of(read, table, by_order=rank > 1), table, cells)
        if rank == 2 and (found := _from_parts(table, cells, _years(table, cells))):
            return _with_time_of_day(found, table, cells)
    unread = [at for at in cells if headings.DATE(table.names[at]) and key(table.names[at]) != "datum"]
    return _read(table, unread[0], settings) if unread else Dated()


def as_dates(seconds: Floats) -> Dates:
    return np.round(seconds).astype("datetime64[s]")


def spell_date(date: np.datetime64) -> str:
    return str(date.astype("datetime64[D]"))


def _at(number: str | int) -> list[int]:
    return [int(number) - 1] if str(number).isdecimal() else []


def _glance(column: Column) -> list[str]:
    rows = np.unique(np.linspace(0, len(column.cells) - 1, _GLANCE).astype(int))
    return [cell.strip() for cell in column.take(rows).text().to_pylist() if not is_missing(cell)]


def _rank(column: Column, cells: list[str]) -> int | None:
    """0 for the date of sampling, and more for each that is less likely to be it; None for no dates of readings."""
    name = column.name
    if column.role or headings.NO_READING(name):
        return -1 if column.role == "date" else None
    is_named = headings.DATE(name) or headings.DATE_WORD(name)
    if not is_named and (headings.IDENTIFIER(name) or headings.SITE(name)):
        return None
    if not (is_named or np.mean([is_date(cell) for cell in cells or [""]]) > _MOST):
        return 4 if cells and not re.search(r"(?i)batch|charge|lab", name) and _are_bare_dates(name, cells) else None
    if headings.AFTER_SAMPLING(name):
        return 3
    return 0 if headings.SAMPLING(name) else 1 if headings.DATE(name) else 2


def _are_bare_dates(name: str, cells: list[str]) -> bool:
    """Months, and numbers that are unlikely to be anything but dates."""
    if all(_LONG_NUMBER.fullmatch(cell) or _MONTH.fullmatch(cell) for cell in cells):
        return True
    if not all(re.fullmatch(r"[0-9]{5,8}", cell) for cell in cells):
        return False
    numbers = np.unique(np.array(cells, int))
    if max(map(len, cells)) == 5:  # a spreadsheet's serial numbers, or any measurement
        is_likely = headings.PERHAPS_DATE(name) and numbers[0] > 25_000
    else:  # many days that all exist, and no running number
        is_likely = len(numbers) >= 10 and (np.diff(numbers) > 1).any()
    seconds = parse_dates(pa.array(cells)) if is_likely else None
    return seconds is not None and bool((seconds < latest()).all())


def _read(table: Table, index: int, settings: ReadingSettings) -> Dated:
    texts, place = table.columns[index].distinct()
    is_typed = pa.types.is_temporal(table.columns[index].cells.type)
    seconds = parse_dates(texts, None if is_typed else settings.date_format, table.counts_from_1904)
    if seconds is None:
        return Dated(None, (index,), f"the dates in {table.label(index)} may have the day or the month first; {REMEDY}")
    return Dated(as_dates(seconds)[place], (index,), utc_offsets=utc_offsets(texts)[place])


def _one_of(found: list[Dated], table: Table, by_order: bool) -> Dated:
    """Of dates that agree, the local one. With `by_order`, also one that all the others follow, as analyses do."""

    def is_utc(each: Dated) -> bool:
        column = table.columns[each.columns[0]]
        return bool(re.search(r"(?i)utc|gmt|(\dZ|\+00:?00)$", f"{column.name} {column.cell(0)}"))

    dated = sorted((each for each in found if each.dates is not None), key=is_utc)
    days = np.array([each.dates for each in dated], "datetime64[s]") - np.datetime64(0, "s")
    lags = [(days - each) / np.timedelta64(DAY, "s") for each in days] if len(dated) == len(found) > 1 else []
    for least, most in [(-1, 1), *[(0, 90)] * by_order, (-2, 2)]:
        for each, lag in zip(dated, lags, strict=False):
            if not ((lag < least) | (lag > most)).any():
                return each
    if len(found) == 1:
        return found[0]
    names = ", ".join(table.label(each.columns[0]) for each in found)
    return Dated(None, found[0].columns, f"it has several columns of dates ({names}); choose one with --date")


def _whole(cells: list[str], least: int, most: int) -> bool:
    return bool(cells) and all(re.fullmatch(r"\d{1,4}(\.0)?", cell) and least <= float(cell) <= most for cell in cells)


def _years(table: Table, cells: dict[int, list[str]]) -> list[int]:
    """Those that are headed as years; or else those with nothing but recent years, and no unit."""
    now = int(str(np.datetime64(int(latest()), "s"))[:4])
    named = [at for at in cells if headings.YEAR(table.names[at])]
    return [at for at in named if _whole(cells[at], 1800, 2200) or _whole(cells[at], 0, 99)] or [
        at
        for at, column in enumerate(table.columns)
        if len(cells.get(at, ())) >= 10 and _whole(cells[at], 1950, now) and column.name and len(table.columns) > 3
        if not (column.unit or split_unit(column.name)[1] or column.role)
        if not any(kind(column.name) for kind in (headings.NO_READING, headings.IDENTIFIER, headings.CIRCUMSTANCE))
        if not headings.SITE(column.name)
    ]


def _from_parts(table: Table, cells: dict[int, list[str]], years: list[int]) -> Dated | None:
    """A month and a day are known by their headings, or by standing in line with the year. They default to 1."""
    if not years:
        return None
    year = years[0]
    month, day, of_year = (
        next((at for at in cells if kind(table.names[at]) and at != year and cells[at]), None)
        for kind in (headings.MONTH, headings.DAY, headings.DAY_OF_YEAR)
    )
    for first, second in ((1, 2), (-1, -2), (-2, -1), (2, 1)) if month is None or day is None else ():
        fits = _whole(cells.get(year + first, []), 1, 12) and _whole(cells.get(year + second, []), 1, 31)
        if fits and month in (None, year + first) and (month is not None or day is not None or len(cells[year]) >= 10):
            month, day = year + first, year + second
            break
    if month is not None and not (_whole(cells[month], 1, 12) or month_number(key(cells[month][0]))):
        month = None
    columns = {"year": year, "month": month, "day": None if month is None else day}
    parts = pd.DataFrame({part: 1 if at is None else _numbers(table.columns[at]) for part, at in columns.items()})
    if (short := parts.year < 100).any():
        if month is None:  # the years of a trial
            return None
        parts.year += short * np.where(parts.year + 30 > latest() / DAY / 365.25, 1900, 2000)
    dates = pd.to_datetime(parts, errors="coerce").to_numpy("datetime64[s]")
    if month is None and of_year is not None:
        dates = as_dates(dates.astype(np.int64) + DAY * (_numbers(table.columns[of_year]) - 1))
        columns["day"] = of_year
    return Dated(dates, tuple(at for at in columns.values() if at is not None))


def _numbers(column: Column) -> Floats:
    texts, place = column.distinct()
    words = folded(texts).to_pandas()
    return np.asarray(pd.to_numeric(words, errors="coerce").fillna(words.map(month_number).astype(float)), float)[place]


def _with_time_of_day(dated: Dated, table: Table, cells: dict[int, list[str]]) -> Dated:
    """Without it, the equal readings of two hours would be taken for one."""
    free = [at for at in cells if at not in dated.columns and cells[at]]
    clocks = [at for at in free if table.columns[at].role == "time" or headings.TIME_OF_DAY(table.names[at])] or [
        at
        for at in free
        if all(":" in cell for cell in cells[at]) and np.isfinite(seconds_of_day(pa.array(cells[at]))).all()
        if not (headings.AFTER_SAMPLING(table.names[at]) or headings.NO_READING(table.names[at]))
    ]
    if dated.dates is None or not clocks or (dated.dates[~np.isnat(dated.dates)].view(np.int64) % DAY).any():
        return dated
    texts, place = table.columns[clocks[0]].distinct()
    offsets = np.nan_to_num(seconds_of_day(texts)).astype("timedelta64[s]")
    return Dated(dated.dates + offsets[place], (*dated.columns, clocks[0]))
