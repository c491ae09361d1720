"""Which rows of one file are still in use, why the others are not, and the warnings about the file."""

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

    def where(self, rows: Bools) -> str:
        lines = self.lines[rows]
        listed = ", ".join(map(str, lines[:3])) + (f" and {len(lines) - 3:,} more" if len(lines) > 3 else "")
        return f"line {listed}" if len(lines) == 1 else f"lines {listed}"
