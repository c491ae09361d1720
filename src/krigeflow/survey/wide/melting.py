"""The step that all wide layouts share: the cells of many columns become the rows of one."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from krigeflow.arrays import Floats
from krigeflow.survey.locating.coordinates import drop_other_rows
from krigeflow.survey.numbers.numerals import could_be_measured
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.table import Column, Table, matches
from krigeflow.survey.text import headings
from krigeflow.survey.text.crosstab import dated_cells
from krigeflow.survey.text.names import split_unit
from krigeflow.survey.values.units import is_unit


def label(name: str, cells: list[str], role: str | None = None) -> Column:
    return Column(name, pa.array(cells, pa.string()), role=role)


def analyte_column(table: Table, columns: Sequence[int]) -> int | None:
    """The column that is headed as analytes, or else the one with most different words that are not units."""
    words = {
        at: sum(
            bool(re.search(r"[^\W\d]{2}|^[A-Z]$", name)) and not is_unit(split_unit(name)[0])
            for name in labels.names[:500]
        )
        for at in columns
        if not dated_cells((labels := table.columns[at].labels()).names[:5])
        and not could_be_measured(table.columns[at])
    }
    found = [at for at in words if words[at]]
    return max(found, key=lambda at: (headings.QUANTITY(table.names[at]), words[at]), default=None)


def melt(
    table: Table,
    wide: list[int],
    labels: list[Column],
    of_analytes: bool,
    name: str = "",
    beside: dict[str, dict[int, int]] | None = None,
) -> Table:
    """A row for each filled cell of the `wide` columns. Each of the `labels` has a cell for each of those columns."""
    count, log = len(table.lines), RowLog.of(table.file, table.lines)
    drop_other_rows(replace(table, faults={}), log)  # a row of totals shows only while it is one of the last
    table = replace(table, set_aside={note.reason: np.isin(table.lines, note.lines) for note in log.notes})
    stacked = [_stack(table, wide, name or "value")]
    stacked += [_stack(table, [own.get(at) for at in wide], title) for title, own in (beside or {}).items()]
    filled = np.any([~matches(each.cells, r"\s*") for each in stacked], axis=0).reshape(len(wide), count)
    row, column = np.nonzero(filled.T)
    melted = {*wide, *(at for own in (beside or {}).values() for at in own.values())}
    kept = [at for at in range(len(table.columns)) if at not in melted]
    columns = list(table.columns)
    if of_analytes and (at := analyte_column(table, kept)) is not None:
        columns[at] = replace(columns[at], name=columns[at].name or "Analyte", role="quantity")
    units = [table.columns[at].unit or split_unit(table.names[at])[1] or "" for at in wide]
    if not table.header and all(map(is_unit, filter(None, units))) and any(units):
        labels = [*labels, label("unit", units)]
    long = replace(table, columns=tuple(columns[at] for at in kept), header=()).repeat(row)
    value, *companions = (each.take(column * count + row) for each in stacked)
    added = (*(each.take(column) for each in labels), replace(value, role="value"), *companions)
    return replace(long, columns=(*long.columns, *added))


def _stack(table: Table, columns: Sequence[int | None], name: str) -> Column:
    parts = [table.columns[0].emptied() if at is None else table.columns[at] for at in columns]
    stored = None
    if any(part.stored is not None or part.is_numeric for part in parts):
        stored = np.concatenate([_stored(part) for part in parts])
    return Column(name, pa.concat_arrays([part.text() for part in parts]), stored=stored)


def _stored(column: Column) -> Floats:
    if column.is_numeric:
        return np.array(column.cells.cast(pa.float64(), safe=False), dtype=np.float64)
    return np.full(len(column.cells), np.nan) if column.stored is None else column.stored
