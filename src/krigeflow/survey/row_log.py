"""Which rows of one file are still in use, why the others are not, and the warnings about the file."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Bools, Ints
from krigeflow.survey.record import Note


@dataclass(eq=False)
class RowLog:
    """A row is dropped once, for the first reason that applies."""

    file: str
    lines: Ints
    kept: Bools
    notes: tuple[Note, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, file: str, lines: Ints) -> "RowLog":
        return cls(file, lines, np.ones(len(lines), dtype=bool))

    def drop(self, rows: Bools, reason: str, remedy: str | None = None) -> None:
        """Leave `rows` out. A remedy makes it a warning too, for losses that the owner may not expect."""
        rows = rows & self.kept
        if rows.any():
            self.kept &= ~rows
            self.notes += (Note(self.file, reason, "dropped", self.lines[rows]),)
            if remedy:
                self.warn(f"left out {self.where(rows)} ({reason}); {remedy}")

    def change(self, rows: Bools, reason: str) -> None:
        if (rows & self.kept).any():
            self.notes += (Note(self.file, reason, "changed", self.lines[rows & self.kept]),)

    def warn(self, warning: str) -> None:
        self.warnings += (f"{self.file}: {warning}.",)

    def take(self, rows: Ints) -> "RowLog":
        """A log of some of the rows, which carries on apart from this one."""
        lines = self.lines[rows]
        notes = (replace(note, lines=note.lines[np.isin(note.lines, lines)]) for note in self.notes)
        return replace(self, lines=lines, kept=self.kept[rows], notes=tuple(note for note in notes if len(note.lines)))

    def where(self, rows: Bools) -> str:
        lines = self.lines[rows]
        listed = ", ".join(map(str, lines[:3])) + (f" and {len(lines) - 3:,} more" if len(lines) > 3 else "")
        return f"line {listed}" if len(lines) == 1 else f"lines {listed}"
