"""Cells to numbers, with their limits, their units and the words for a gap."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from krigeflow.arrays import Bools, Floats
from krigeflow.survey.numbers.decimals import clean_numbers, convert
from krigeflow.survey.numbers.tidying import sample, tidy
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Cells, Column, Table, matches
from krigeflow.survey.text.names import split_unit
from krigeflow.survey.text.spellings import (
    AFTER_NUMBER,
    BEFORE_NUMBER,
    COMMA,
    MISSING,
    NOT_DETECTED,
    PLAIN,
    POINT,
    REJECTED,
    UNQUANTIFIED,
)

_UNIT = r"%|‰|°[CF]|ppm|ppb|[kcm]?m|ft|[a-zA-Zµμ]+/[a-zA-Z]+[23²³]?"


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
    warning: str | None = None
    rejected: Bools | None = None


def read_numbers(table: Table, index: int, settings: ReadingSettings, qualified: bool = False) -> Numbers:
    """`qualified` allows a laboratory's letters beside a number, as in `40 U`."""
    column = table.columns[index]
    none = np.zeros(len(table.lines), dtype=bool)
    if column.is_numeric:
        return Numbers(np.array(column.cells.cast(pa.float64(), safe=False), dtype=np.float64), none, none, none, none)
    if column.stored is None and (clean := clean_numbers(column.text(), settings)) is not None:
        return Numbers(clean, none, none, none, none)
    text = tidy(column)
    words = pa.array([code.strip().lower() for code in settings.missing if isinstance(code, str)], pa.string())
    coded = np.array(pc.is_in(pc.utf8_lower(text), words)) & ~matches(text, PLAIN) if len(words) else none
    below, above, rejected, unit = none, none, none, None
    if not matches(text, f"{PLAIN}|").all():
        if qualified:
            text, below, rejected = _without_letters(text)
        below, above = below | matches(text, "[<≤].*"), matches(text, "[>≥].*")
        text = pc.replace_substring_regex(text, r"^[<>≤≥]=?\s*([-+.,\d])", r"\1")
        text, unit = _without_unit(text, column)
    values, warning = convert(text, table, index, settings)
    if column.stored is not None:
        values = np.where(np.isnan(column.stored), values, column.stored)
    values[coded] = np.nan
    found = ~np.isnan(values)
    rest = np.flatnonzero(~found & ~coded)
    unquantified, unreadable = none.copy(), none.copy()
    unquantified[rest] = matches(text.take(rest), UNQUANTIFIED)
    unreadable[rest] = ~matches(text.take(rest), f"{MISSING}|{UNQUANTIFIED}")
    return Numbers(
        values,
        below=below & found,
        above=above & found,
        unquantified=unquantified,
        unreadable=unreadable,
        unit=unit,
        warning=warning,
        rejected=rejected & found,
    )


def could_be_measured(column: Column) -> bool:
    """Whether a column is largely numbers. An empty one counts, lest its neighbour be mapped in its place."""
    if column.is_numeric:
        return True
    text = tidy(sample(column))
    text = pc.if_else(matches(text, r"E\d+|[JU]\d+"), text, _without_letters(text)[0])  # those may be names
    gaps = matches(text, f"{MISSING}|{UNQUANTIFIED}")
    numbers = matches(text, rf"(?:[<>≤≥]=?\s*)?(?:{POINT}|{COMMA}) ?(?:{_UNIT})?")
    if column.stored is not None:
        numbers |= ~np.isnan(np.asarray(sample(column).stored))
    if gaps.all() and matches(sample(column).text(), " *[<=] *").any():
        return False  # the signs that go with a neighbour's numbers
    return bool(column.name) if gaps.all() else bool(numbers.sum() >= 0.3 * (~gaps).sum())


def _without_letters(text: Cells) -> tuple[Cells, Bools, Bools]:
    """The cells less their qualifiers, and which of those mean not detected, and rejected."""
    pattern = rf"(?i)^(?:{BEFORE_NUMBER})?([<>≤≥]?=? ?[-+.,\d]*\d(?:e[+-]?\d+)?)(?:{AFTER_NUMBER})?$"
    bare = pc.replace_substring_regex(text, pattern, r"\1")
    lettered = np.asarray(pc.not_equal(bare, text))
    below = matches(text, rf"(?:{NOT_DETECTED})[^a-z].*|.*[^a-z](?:{NOT_DETECTED})\)?")
    return bare, lettered & below, lettered & matches(text, rf".*[^a-z](?:{REJECTED})\)?")


def _without_unit(text: Cells, column: Column) -> tuple[Cells, str | None]:
    """Strips a unit typed into the cells, provided that it is the only one."""
    pattern = rf"^(?P<number>.*\d) ?(?P<unit>{_UNIT})$"
    units = pc.unique(pc.struct_field(pc.extract_regex(text, pattern), "unit").drop_null()).to_pylist()
    if len(units) != 1 or (column.unit or split_unit(column.name)[1]) not in (None, units[0]):
        return text, None
    return pc.replace_substring_regex(text, pattern, r"\1"), units[0]
