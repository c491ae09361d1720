"""What every format hands over: named columns of cells, before any of them is given a meaning."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from krigeflow.arrays import Bools, Floats, Ints

Cells = Any
"""An Arrow array. Whole columns are matched and converted at once, which keeps a million rows quick."""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    """As the header has it; empty if there is none."""
    cells: Cells
    unit: str | None = None
    """From a row of units under the header."""
    stored: Floats | None = None
    """The cells that a workbook or JSON held as true numbers, which no decimal mark can confuse; NaN elsewhere."""

    @property
    def is_numeric(self) -> bool:
        kind = self.cells.type
        return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))

    def text(self) -> Cells:
        try:
            return pc.fill_null(self.cells.cast(pa.string()), "")
        except pa.ArrowException:  # lists, records and raw bytes have no text form in Arrow
            return pa.array(["" if cell is None else str(cell) for cell in self.cells.to_pylist()], pa.string())

    def cell(self, row: int) -> str:
        cell = self.cells[int(row)].as_py()
        return "" if cell is None else str(cell).strip()

    def take(self, rows: Ints) -> "Column":
        return Column(self.name, self.cells.take(rows), self.unit, None if self.stored is None else self.stored[rows])


@dataclass(frozen=True, eq=False)
class Table:
    file: str
    columns: tuple[Column, ...]
    lines: Ints
    crs: str | None = None
    points: Floats | None = None
    """x, y and z from the geometry, in formats that have one; NaN where there is no point or no z."""
    separator: str | None = None
    faults: dict[str, Bools] = field(default_factory=dict)
    """Rows that cannot be trusted, by reason."""
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def label(self, index: int) -> str:
        return self.columns[index].name or f"column {index + 1}"

    def row(self, row: int) -> list[str]:
        return [column.cell(row) for column in self.columns]


def matches(cells: Cells, pattern: str) -> Bools:
    """Which cells match `pattern` in full, in any case."""
    return np.array(pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True), dtype=bool)


def mixed_column(name: str, cells: list[Any], unit: str | None = None) -> Column:
    """A column from cells that each have their own type."""
    stored = np.array([cell if type(cell) in (int, float) else np.nan for cell in cells], dtype=np.float64)
    return Column(name, pa.array([spell(cell) for cell in cells], pa.string()), unit, stored)


def spell(cell: object) -> str:
    """A typed cell as its owner saw it: workbooks hold 7 as 7.0."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)
