"""What reading a survey gives: the usable rows, and a log of all the others."""

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any, Literal

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.survey.files.sources import Source
from krigeflow.survey.positions.crs import crs_label

Action = Literal["dropped", "changed"]


@dataclass(frozen=True, eq=False)
class Note:
    """The rows of one file that were dropped, or changed, for one reason."""

    file: str
    reason: str
    action: Action
    lines: Ints
    """Lines of a text file, rows of a sheet or records of any other format, from 1."""


@dataclass(frozen=True)
class ColumnsRead:
    """The columns and the CRS that were taken from one file."""

    file: str
    x: str
    y: str
    value: str
    crs: str | None


@dataclass(frozen=True, eq=False)
class Survey:
    """The rows that have a position and a value, in file order. Repeated sites are still there."""

    coords: Floats
    """Shape (n, 2), in `crs`."""
    values: Floats
    censored: Bools
    """True where the file gave only a limit, such as `< 0.5`."""
    crs: str | None
    """The planar working CRS: the first file's own, or a local projection of its longitudes and latitudes."""
    source_crs: str | None
    """The CRS as the first file had it."""
    name: str
    unit: str | None
    sources: tuple[Source, ...]
    source_index: Ints
    lines: Ints
    rows_read: int
    """The usable rows plus the dropped ones; titles, headers and empty rows do not count."""
    notes: tuple[Note, ...]
    warnings: tuple[str, ...]
    bounds: tuple[float, float, float, float]
    """West, south, east and north, in `source_crs`."""
    columns_read: tuple[ColumnsRead, ...]

    @property
    def understood(self) -> tuple[ColumnsRead, ...]:
        """Another name for `columns_read`."""
        return self.columns_read

    def counts(self, action: Action) -> dict[str, int]:
        """How many rows were dropped, or changed, for each reason."""
        counts: Counter[str] = Counter()
        for note in self.notes:
            if note.action == action:
                counts[note.reason] += len(note.lines)
        return dict(counts)

    def summary(self) -> dict[str, Any]:
        """What was read, ready for JSON. The statistics are those of the uncensored values."""
        measured = self.values[~self.censored]
        return {
            "value": self.name,
            "unit": self.unit,
            "rows_read": self.rows_read,
            "usable": len(self.values),
            "censored": int(self.censored.sum()),
            "mean": float(measured.mean()) if len(measured) else None,
            "min": float(measured.min()) if len(measured) else None,
            "max": float(measured.max()) if len(measured) else None,
            "bounds": list(self.bounds),
            "crs": self.source_crs,
            "working_crs": self.crs,
            "projection": crs_label(self.crs) if self.crs != self.source_crs else None,
            "columns": [asdict(each) for each in self.columns_read],
            "dropped": self.counts("dropped"),
            "changed": self.counts("changed"),
            "warnings": list(self.warnings),
        }
