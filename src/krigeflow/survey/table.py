"""What every format hands over: named columns of cells, before any of them is given a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from krigeflow.arrays import Bools, Floats, Ints

SYMBOLS = ("Co", "Cs", "Hf", "No", "Os", "Pm", "Po", "Sc", "Si", "Sn", "Tc", "Th")
"""Elements that are something else in capitals: CO is a gas, SC a conductance, TH a hardness."""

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
    joined: bool = False
    """Whether it comes from a table of sites, and so says nothing of a row's measurement."""
    role: str | None = None
    """What the table's format or layout says it is: site, date, time, value, limit, quantity, kind or codes."""
    meanings: NDArray[np.int8] | None = None
    """The `Meaning` of each row's cell, if any cell is a code."""

    @property
    def is_numeric(self) -> bool:
        kind = self.cells.type
        return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))

    def text(self) -> Cells:
        try:
            return pc.fill_null(self.cells.cast(pa.string()), "")
        except pa.ArrowException:  # lists, records and raw bytes have no text form in Arrow
            return pa.array(["" if cell is None else str(cell) for cell in self.cells.to_pylist()], pa.string())

    def characters(self) -> bytes:
        """The text of all the cells in one run, which is far quicker to search. It may hold more besides."""
        buffer = self.text().buffers()[2]
        return b"" if buffer is None else bytes(buffer.to_pybytes())

    def cell(self, row: int) -> str:
        cell = self.cells[int(row)].as_py()
        return "" if cell is None else str(cell).strip()

    def take(self, rows: Ints) -> "Column":
        stored, meanings = (None if each is None else each[rows] for each in (self.stored, self.meanings))
        return replace(self, cells=self.cells.take(rows), stored=stored, meanings=meanings)  # type: ignore[arg-type]

    def emptied(self) -> "Column":
        return Column("", pa.nulls(len(self.cells), pa.string()))

    def distinct(self) -> tuple[Cells, Ints]:
        """Each different text once, trimmed, and each row's place among them. Patterns then run once for each."""
        encoded = pc.dictionary_encode(self.text())
        return pc.utf8_trim_whitespace(encoded.dictionary), np.asarray(encoded.indices, dtype=np.int64)

    def labels(self) -> "Labels":
        texts, place = self.distinct()
        if not pc.all(pc.string_is_ascii(texts)).as_py():  # macOS writes an accent apart from its letter
            texts = pa.array([normalize("NFC", text) for text in texts.to_pylist()], pa.string())
        spaced = pc.utf8_trim_whitespace(pc.replace_substring_regex(texts, r"[\s\p{Z}]+", " "))
        keys = pc.if_else(pc.is_in(spaced, pa.array(SYMBOLS)), spaced, pc.utf8_lower(spaced))
        same = np.asarray(pc.dictionary_encode(keys).indices, dtype=np.int64)
        first, named = np.unique(same, return_index=True)[1], ~matches(spaced, "")
        number = np.where(named[first], np.cumsum(named[first]) - 1, -1)
        return Labels(number[same][place], tuple(spaced.take(first[named[first]]).to_pylist()))


@dataclass(frozen=True, eq=False)
class Labels:
    """Cells as categories. Texts with the same `label_key` are one category."""

    index: Ints
    """Each row's category; -1 for an empty cell."""
    names: tuple[str, ...]

    @classmethod
    def none(cls, rows: int) -> "Labels":
        return cls(np.full(rows, -1), ())

    @classmethod
    def joined(cls, parts: Sequence["Labels"]) -> "Labels":
        """The rows of one part after another."""
        names = Column("", pa.array([name for part in parts for name in part.names], pa.string())).labels()
        starts = np.cumsum([0, *(len(part.names) for part in parts)])
        rows = [np.where(part.index < 0, -1, part.index + start) for part, start in zip(parts, starts, strict=False)]
        return cls(np.append(names.index, -1)[np.concatenate(rows)], names.names)

    @property
    def counts(self) -> Ints:
        return np.bincount(self.index + 1, minlength=len(self.names) + 1)[1:]

    def take(self, rows: Ints | Bools) -> "Labels":
        """Those rows, and only the categories that they have."""
        used = Labels(self.index[rows], self.names).counts > 0
        number = np.append(np.cumsum(used) - 1, -1)
        return Labels(number[self.index[rows]], tuple(self.names[each] for each in np.flatnonzero(used)))

    def commonest(self, most: int = 5) -> str:
        """For a message."""
        counts = self.counts
        listed = ", ".join(
            f"{self.names[at][:40]} ({counts[at]:,})" for at in np.argsort(-counts, kind="stable")[:most]
        )
        return listed + f" and {len(counts) - most:,} more" * (len(counts) > most)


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
    set_aside: dict[str, Bools] = field(default_factory=dict)
    """Rows that are sound but are no readings, by reason."""
    header: tuple[tuple[str, ...], ...] = ()
    """The rows above a crosstab's cells, which say what sample each column is."""
    counts_from_1904: bool = False
    """Whether a date's serial number does, as in some workbooks."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def label(self, index: int) -> str:
        return self.columns[index].name or f"column {index + 1}"

    def with_role(self, role: str) -> list[int]:
        return [at for at, column in enumerate(self.columns) if column.role == role]

    def row(self, row: int) -> list[str]:
        return [column.cell(row) for column in self.columns]

    def take(self, rows: Ints) -> "Table":
        return self if len(rows) == len(self.lines) else self.repeat(rows)

    def repeat(self, rows: Ints) -> "Table":
        """Any rows, in any order and as often as they are given."""
        return replace(
            self,
            columns=tuple(column.take(rows) for column in self.columns),
            lines=self.lines[rows],
            points=None if self.points is None else self.points[rows],
            faults={reason: faulty[rows] for reason, faulty in self.faults.items()},
            set_aside={reason: aside[rows] for reason, aside in self.set_aside.items()},
        )


def matches(cells: Cells, pattern: str) -> Bools:
    """Which cells match `pattern` in full, in any case."""
    return np.array(pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True), dtype=bool)


def folded(cells: Cells) -> Cells:
    """In lower case, without accents, and with one space for each underscore, run of blanks or hyphen within words."""
    cells = pc.utf8_lower(cells)
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(pc.utf8_normalize(cells, "NFKD"), r"\p{Mn}", "")
        for letter, plain in (("ø", "o"), ("ł", "l"), ("ß", "ss")):
            cells = pc.replace_substring(cells, letter, plain)
    return pc.utf8_trim_whitespace(pc.replace_substring_regex(cells, r"([a-z])-([a-z])|[\s_]+", r"\1 \2"))


def mixed_column(name: str, cells: list[Any], unit: str | None = None) -> Column:
    """A column from cells that each have their own type."""
    stored = np.array([cell if type(cell) in (int, float) else np.nan for cell in cells], dtype=np.float64)
    return Column(name, pa.array([spell(cell) for cell in cells], pa.string()), unit, stored)


def spell(cell: object) -> str:
    """A typed cell as its owner saw it: workbooks hold 7 as 7.0."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)
