"""Which rows of one file are still in use, why the others are not, and the warnings about the file."""

from dataclasses import replace

import numpy as np

from krigeflow.arrays import Bools, Ints
from krigeflow.survey.record import Note


class RowLog:
    """A row is dropped once, for the first reason that applies."""

    def __init__(self, file: str, lines: Ints) -> None:
        self.file = file
        self.lines = lines
        self.kept: Bools = np.ones(len(lines), dtype=bool)
        self.notes: list[Note] = []
        self.warnings: list[str] = []

    def drop(self, rows: Bools, reason: str, remedy: str | None = None) -> None:
        """Leave `rows` out. A remedy makes it a warning too, for losses that the owner may not expect."""
        rows = rows & self.kept
        if rows.any():
            self.kept &= ~rows
            self.notes.append(Note(self.file, reason, "dropped", self.lines[rows]))
            if remedy:
                self.warn(f"left out {self.where(rows)} ({reason}); {remedy}")

    def change(self, rows: Bools, reason: str) -> None:
        if (rows & self.kept).any():
            self.notes.append(Note(self.file, reason, "changed", self.lines[rows & self.kept]))

    def warn(self, warning: str) -> None:
        self.warnings.append(f"{self.file}: {warning}.")

    def take(self, rows: Ints) -> "RowLog":
        """A log of some of the rows, which carries on apart from this one."""
        log = RowLog(self.file, self.lines[rows])
        log.kept, log.warnings = self.kept[rows], list(self.warnings)
        notes = (replace(note, lines=note.lines[np.isin(note.lines, log.lines)]) for note in self.notes)
        log.notes = [note for note in notes if len(note.lines)]
        return log

    def where(self, rows: Bools) -> str:
        lines = self.lines[rows]
        listed = ", ".join(map(str, lines[:3])) + (f" and {len(lines) - 3:,} more" if len(lines) > 3 else "")
        return f"line {listed}" if len(lines) == 1 else f"lines {listed}"
