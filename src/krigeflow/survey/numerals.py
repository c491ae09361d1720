"""Cells to numbers: decimal marks, thousands separators, limits and the words for a gap."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError
from krigeflow.survey.names import split_unit
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.spellings import COMMA, MINUS, MISSING, PLAIN, POINT, SPACE, UNQUANTIFIED
from krigeflow.survey.table import Cells, Column, Table, matches

_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_UNIT = r"%|‰|°[CF]|ppm|ppb|[kcm]?m|ft|[a-zA-Zµμ]+/[a-zA-Z]+[23²³]?"
_REWRITES = (
    (MINUS, "-"),
    (SPACE, " "),
    ("[\u200b\u200e\u200f]", ""),
    ("’", "'"),
    (r"^(?:'|=\"?)(.*?)[\"']?$", r"\1"),  # a spreadsheet's ways to keep a number as text
    (r"^\s*([+-]) +", r"\1"),
)


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Floats
    """NaN where the cell holds no number."""
    below: Bools
    above: Bools
    unquantified: Bools
    """Cells such as ``n.d.``, which give neither a value nor a limit."""
    unreadable: Bools
    unit: str | None = None
    doubt: str | None = None


def read_numbers(table: Table, index: int, settings: ReadingSettings) -> Numbers:
    column = table.columns[index]
    none = np.zeros(len(table.lines), dtype=bool)
    if column.is_numeric:
        return Numbers(np.array(column.cells.cast(pa.float64(), safe=False), dtype=np.float64), none, none, none, none)
    text = _tidy(column)
    words = pa.array([code.strip().lower() for code in settings.missing if isinstance(code, str)], pa.string())
    coded = np.array(pc.is_in(pc.utf8_lower(text), words)) & ~matches(text, PLAIN) if len(words) else none
    below, above, unit = none, none, None
    if not matches(text, f"{PLAIN}|").all():
        below, above = matches(text, "[<≤].*"), matches(text, "[>≥].*")
        text = pc.replace_substring_regex(text, r"^[<>≤≥]=?\s*([-+.,\d])", r"\1")
        text, unit = _without_unit(text, column)
    values, doubt = _convert(text, table, index, settings)
    if column.stored is not None:
        values = np.where(np.isnan(column.stored), values, column.stored)
    values[coded] = np.nan
    found = ~np.isnan(values)
    rest = np.flatnonzero(~found & ~coded)
    unquantified, unreadable = none.copy(), none.copy()
    unquantified[rest] = matches(text.take(rest), UNQUANTIFIED)
    unreadable[rest] = ~matches(text.take(rest), f"{MISSING}|{UNQUANTIFIED}")
    return Numbers(values, below & found, above & found, unquantified, unreadable, unit, doubt)


def could_be_measured(column: Column) -> bool:
    """Whether a column is largely numbers. An empty one counts, lest its neighbour be mapped in its place."""
    if column.is_numeric:
        return True
    text = _tidy(_sample(column))
    gaps = matches(text, f"{MISSING}|{UNQUANTIFIED}")
    numbers = matches(text, rf"(?:[<>≤≥]=?\s*)?(?:{POINT}|{COMMA}) ?(?:{_UNIT})?")
    if column.stored is not None:
        numbers |= ~np.isnan(np.asarray(_sample(column).stored))
    if gaps.all() and matches(text, "<").any():
        return False  # the signs that go with a neighbour's numbers
    return bool(column.name) if gaps.all() else bool(numbers.sum() >= 0.3 * (~gaps).sum())


def _sample(column: Column) -> Column:
    return column.take(np.arange(0, len(column.cells), len(column.cells) // 5000 + 1))


def _tidy(column: Column) -> Cells:
    """The cells that are still text, with typographic signs and spaces made plain."""
    text = pc.utf8_trim_whitespace(column.text())
    if column.stored is not None:
        text = pc.if_else(np.isnan(column.stored), text, "")
    odd = ~matches(text, r"[-+]?[\d.,]*")
    if odd.any():
        cells = text.filter(odd)
        for pattern, replacement in _REWRITES:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        text = pc.replace_with_mask(text, pa.array(odd), pc.utf8_trim_whitespace(cells))
    return text


def _without_unit(text: Cells, column: Column) -> tuple[Cells, str | None]:
    """Strips a unit typed into the cells, provided that it is the only one."""
    pattern = rf"^(?P<number>.*\d) ?(?P<unit>{_UNIT})$"
    units = pc.unique(pc.struct_field(pc.extract_regex(text, pattern), "unit").drop_null()).to_pylist()
    if len(units) != 1 or (column.unit or split_unit(column.name)[1]) not in (None, units[0]):
        return text, None
    return pc.replace_substring_regex(text, pattern, r"\1"), units[0]


def _convert(text: Cells, table: Table, index: int, settings: ReadingSettings) -> tuple[Floats, str | None]:
    point, comma, either = matches(text, POINT), matches(text, COMMA), matches(text, _EITHER_WAY)
    mark, doubt = ".", None
    if either.any():
        mark, doubt = _decimal_mark(text, either, _marks(point, comma), table, index, settings)
    with_comma = (comma & ~point) | (either & (mark == ","))
    with_point = point & ~with_comma
    values = np.full(len(text), np.nan)
    values[with_point] = _floats(pc.replace_substring(text.filter(with_point), ",", ""))
    values[with_comma] = _floats(pc.replace_substring(pc.replace_substring(text.filter(with_comma), ".", ""), ",", "."))
    return values, doubt


def _floats(cells: Cells) -> Floats:
    for old, new in ((" ", ""), ("'", ""), ("d", "e"), ("D", "e")):  # Fortran writes 1.5D+03
        cells = pc.replace_substring(cells, old, new)
    return np.array(cells.cast(pa.float64()))


def _marks(point: Bools, comma: Bools) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _decimal_mark(
    text: Cells, either: Bools, marks: set[str], table: Table, index: int, settings: ReadingSettings
) -> tuple[str, str | None]:
    """The decimal mark for cells such as 1,234: from the settings, the rest of the column, or the other columns."""
    if settings.decimal:
        return settings.decimal, None
    unclear = text.filter(either)
    used = {mark for mark in ".," if pc.any(pc.match_substring(unclear, mark)).as_py()}
    if len(marks) == 1 and used == marks:
        return marks.pop(), None
    borrowed = not marks
    if borrowed:
        others = [_tidy(_sample(column)) for column in table.columns if not column.is_numeric]
        marks = {mark for other in others for mark in _marks(matches(other, POINT), matches(other, COMMA))}
    row = int(np.argmax(either))
    cell = f"{table.columns[index].cell(row)!r} on line {table.lines[row]} of {table.label(index)}"
    if len(marks) == 1:
        mark = marks.pop()
        # Whoever groups thousands does it throughout, so an ungrouped 1234 beside 1,234 is suspect.
        unsure = used != {mark} and ((borrowed and mark == ",") or matches(text, r"[+-]?\d{4}.*").any())
        doubt = f"the mark in {cell} was read as grouping thousands; if it does not, --set reading.decimal=MARK"
        return mark, doubt if unsure else None
    if used == {"."} and not marks:
        # Semicolons go with decimal commas, where 987 and 1.234 side by side are more likely whole numbers.
        if table.separator != ";":
            return ".", None
        if not matches(text, r"[+-]?\d{1,3}").any():
            return ".", f"the point in {cell} was read as a decimal mark; if it is not, --set reading.decimal=,"
    raise InputError(
        f"{table.file}: the mark in {cell} may set off decimals or thousands; "
        "give the decimal mark with --set reading.decimal=, or --set reading.decimal=."
    )
