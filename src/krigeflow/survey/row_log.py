"""Which rows of one file are still in use, why the others are not, and the warnings about the file."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Bools, Ints
from krigeflow.survey.record import Action, Note

REJECTED, NO_VALUE, CODED_GAP = "rejected by the laboratory", "no value", "a missing-value code"  # reasons for a drop


@dataclass(eq=False)
class RowLog:
    """A row is dropped once, for the first reason that applies."""

    file: str
    lines: Ints
    kept: Bools
    notes: tuple[Note, ...] = ()
    warnings: tuple[str, ...] = ()
    noted: tuple[Ints, ...] = ()  # the rows of each note, since in a wide table several rows have one line
    roles: tuple[tuple[int, str], ...] = ()  # the columns that have been used, and as what
    is_delivery: bool = False  # of a region, where rejected and lost rows count even if no row is usable

    @classmethod
    def of(cls, file: str, lines: Ints) -> "RowLog":
        return cls(file, lines, np.ones(len(lines), dtype=bool))

    def drop(self, rows: Bools, reason: str, remedy: str | None = None, is_loss: bool = False) -> None:
        """Leave `rows` out. A remedy makes it a warning too, for losses that the owner may not expect."""
        rows = rows & self.kept
        if rows.any():
            self.kept &= ~rows
            self._note(rows, reason, "dropped", is_loss)
            if remedy:
                self.warn(f"left out {self.where(rows)} ({reason}); {remedy}")

    def lose(self, rows: Bools, reason: str, remedy: str | None = None) -> None:
        """Leave out rows that were meant as readings, for a fault in them."""
        self.drop(rows, reason, remedy, is_loss=True)

    @property
    def lost(self) -> Bools:
        found = np.zeros(len(self.lines), bool)
        for note, rows in zip(self.notes, self.noted, strict=True):
            found[rows] |= note.is_loss
        return found

    @property
    def is_empty(self) -> bool:
        """Whether the file says nothing of any reading."""
        return not (
            self.kept.any() or (self.is_delivery and any(n.is_loss or n.reason == REJECTED for n in self.notes))
        )

    def change(self, rows: Bools, reason: str) -> None:
        if (rows & self.kept).any():
            self._note(rows & self.kept, reason, "changed")

    def _note(self, rows: Bools, reason: str, action: Action, is_loss: bool = False) -> None:
        self.notes += (Note(self.file, reason, action, self.lines[rows], is_loss),)
        self.noted += (np.flatnonzero(rows),)

    def use(self, role: str, *columns: int | None) -> None:
        self.roles += tuple((at, role) for at in columns if at is not None)

    def warn(self, warning: str) -> None:
        self.warnings += (f"{self.file}: {warning}.",)

    def take(self, rows: Ints) -> "RowLog":
        """A log of some of the rows, which carries on apart from this one."""
        part = replace(self, lines=self.lines[rows], kept=self.kept[rows], notes=(), noted=())
        for note, noted in zip(self.notes, self.noted, strict=True):
            if (own := np.isin(rows, noted, kind="table")).any():
                part._note(own, note.reason, note.action, note.is_loss)
        return part

    def where(self, rows: Bools) -> str:
        lines = np.unique(self.lines[rows])
        listed = ", ".join(map(str, lines[:3])) + (f" and {len(lines) - 3:,} more" if len(lines) > 3 else "")
        return f"line {listed}" if len(lines) == 1 else f"lines {listed}"
