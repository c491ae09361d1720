"""`--where`: the rows that have a value, or that lie in a range of numbers or dates."""

import re
from difflib import get_close_matches

import numpy as np

from krigeflow.arrays import Bools, Dates, Ints
from krigeflow.errors import InputError, NoReadings
from krigeflow.survey.columns import find_column
from krigeflow.survey.numbers.numerals import read_numbers
from krigeflow.survey.rows.dates import read_dates
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Labels, Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import find_label, label_key
from krigeflow.survey.text.spellings import PLAIN

DATE = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d)?)?)?)?")


def select_rows(table: Table, settings: ReadingSettings, date_columns: tuple[int, ...]) -> Ints:
    """A row must meet the condition on every column, by any of the values given for it."""
    selected = np.ones(len(table.lines), dtype=bool)
    for name, wanted in settings.where.items():
        index = find_column(table, name, "--where")
        holds_dates = date_columns[:1] == (index,) or headings.DATE(table.names[index])
        labels = table.columns[index].labels()
        found = [_matching(table, index, labels, each.strip(), holds_dates, settings) for each in wanted]
        selected &= np.any(found, axis=0)
        for each, rows in zip(wanted, found, strict=True):
            if not rows.any() and not selected.any():
                raise NoReadings(f"{table.file} has no row with {table.label(index)}={each}; {_nearest(each, labels)}.")
    if not selected.any():
        raise NoReadings(f"{table.file} has no row that meets all the conditions of --where at once; drop one of them.")
    return np.flatnonzero(selected)


def unmatched_values(table: Table, settings: ReadingSettings) -> list[str]:
    """Warnings for a misspelt value among several of one column, which would otherwise be lost in silence."""
    found = []
    for name, wanted in settings.where.items():
        index = find_column(table, name, "--where")
        labels = table.columns[index].labels() if len(wanted) > 1 else None
        for each in wanted:
            if labels and not _matching(table, index, labels, each.strip(), False, settings).any():
                found.append(f"no row has {table.label(index)}={each}; {_nearest(each, labels)}")
    return found


def one_label(wanted: str, labels: Labels, column: str) -> list[int]:
    """The number of the label that `wanted` names, if there is one."""
    if len(found := find_label(wanted, labels.names)) > 1:
        names = " and ".join(labels.names[at] for at in found)
        raise InputError(f"{column} has both {names}, which differ; write {wanted} exactly as one of them.")
    return found


def _matching(
    table: Table, index: int, labels: Labels, wanted: str, holds_dates: bool, settings: ReadingSettings
) -> Bools:
    same = one_label(wanted, labels, table.label(index))
    low, is_range, high = (part.strip() for part in wanted.partition(".."))
    ends = (low, high) if is_range else (wanted, wanted)
    given = [end for end in ends if end]
    is_date = all(DATE.fullmatch(end) and (holds_dates or "-" in end) for end in given)
    if not wanted or (same and not (is_date and holds_dates)):
        return np.isin(labels.index, same or [-1])
    if given and is_date:
        dates, (start, end) = _dates(table, index, settings), period_of(*ends)
        return (start <= dates) & (dates < end) | np.isin(labels.index, same)
    if all(re.fullmatch(PLAIN, end.replace(",", "."), re.IGNORECASE) for end in given):
        numbers = read_numbers(table, index, settings).values
        least, most = (float(end.replace(",", ".") or bound) for end, bound in zip(ends, ("-inf", "inf"), strict=True))
        return (least <= numbers) & (numbers <= most)
    if is_range and any(character.isdigit() for character in wanted):
        raise InputError(f"--where has the range {wanted}; give two numbers, or two dates such as 2025-03-31.")
    return np.zeros(len(table.lines), dtype=bool)


def _dates(table: Table, index: int, settings: ReadingSettings) -> Dates:
    dated = read_dates(table, settings.but(date=index + 1))
    if dated.dates is None:
        raise InputError(f"{table.file}: {dated.problem}.")
    return dated.dates


def period_of(first: str, last: str) -> tuple[np.datetime64, np.datetime64]:
    """Its start, and the moment after its end. The last year, month or day counts in full."""
    try:
        return np.datetime64(first or "0001"), np.datetime64(last or "9999") + 1
    except ValueError:
        raise InputError(f"--where has no real date in {first}..{last}; write dates as 2025-03-31.") from None


def _nearest(wanted: str, labels: Labels) -> str:
    names = {label_key(name): name for name in labels.names[:20_000]}
    close = [key for key in names if label_key(wanted) in key][:3] + get_close_matches(label_key(wanted), names, 3)
    if re.fullmatch(PLAIN, wanted) and (numbers := [key for key in names if re.fullmatch(PLAIN, key)]):
        close = sorted(numbers, key=lambda key: abs(float(key) - float(wanted)))[:3]
    if close:
        return f"the nearest values for --where are {', '.join(names[key] for key in dict.fromkeys(close))}"
    return f"the commonest values for --where are {labels.commonest()}" if names else "that column is empty"
