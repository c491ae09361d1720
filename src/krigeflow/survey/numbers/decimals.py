"""Decimal marks and thousands separators."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError
from krigeflow.survey.numbers.tidying import sample, tidy
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Cells, Table, matches
from krigeflow.survey.text.spellings import COMMA, POINT

_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
# By decimal mark: numbers in which the other mark can only be grouping thousands.
_GROUPED = {
    ".": r"[+-]?\d{1,3},\d{3}(?:(?:,\d{3})+|(?:,\d{3})*\.\d+)",
    ",": r"[+-]?\d{1,3}\.\d{3}(?:(?:\.\d{3})+|(?:\.\d{3})*,\d+)",
}


def clean_numbers(text: Cells, settings: ReadingSettings) -> Floats | None:
    """The quick way, for a column of nothing but numbers and blanks whose first cells show its one decimal mark."""
    used = {mark for mark in ".," if pc.any(pc.match_substring(text, mark)).as_py()}
    shown = _marks(matches(text[:1000], POINT), matches(text[:1000], COMMA))
    if len(used) > 1 or used != shown or (settings.decimal and used - {settings.decimal}):
        return None
    text = pc.replace_substring(text, ",", ".") if used == {","} else text
    try:
        return np.array(pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64()), dtype=np.float64)
    except pa.ArrowInvalid:
        return None


def convert(text: Cells, table: Table, index: int, settings: ReadingSettings) -> tuple[Floats, str | None]:
    point, comma, either = matches(text, POINT), matches(text, COMMA), matches(text, _EITHER_WAY)
    mark, warning = ".", None
    if either.any():
        mark, warning = _decimal_mark(text, either, _marks(point, comma), table, index, settings)
    with_comma = (comma & ~point) | (either & (mark == ","))
    with_point = point & ~with_comma
    values = np.full(len(text), np.nan)
    values[with_point] = _floats(pc.replace_substring(text.filter(with_point), ",", ""))
    values[with_comma] = _floats(pc.replace_substring(pc.replace_substring(text.filter(with_comma), ".", ""), ",", "."))
    return values, warning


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
    others = [tidy(sample(column)) for column in table.columns if not column.is_numeric]
    borrowed = not marks
    if borrowed:
        marks = {mark for other in others for mark in _marks(matches(other, POINT), matches(other, COMMA))}
    row = int(np.argmax(either))
    cell = f"{table.columns[index].cell(row)!r} on line {table.lines[row]} of {table.label(index)}"
    if len(marks) == 1:
        (mark,) = marks
        if used == marks:
            return mark, None
        # A cell with the other mark may be a slip or a paste, so a factor of 1000 needs more evidence than that.
        proven = any(matches(other, _GROUPED[mark]).any() for other in (text, *others))
        if proven or (mark == "." and table.separator == ","):
            # Whoever groups thousands does it throughout, so an ungrouped 1234 beside 1,234 is suspect.
            warning = f"the mark in {cell} was read as grouping thousands; if it does not, --set reading.decimal=MARK"
            if not matches(text, r"[+-]?\d{4}.*").any():
                return mark, warning if borrowed and not proven else None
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
