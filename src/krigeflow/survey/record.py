"""What reading a survey gives: the usable rows, and a log of all the others."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from krigeflow.arrays import Bools, Dates, Floats, Ints
from krigeflow.survey.files.sources import Source
from krigeflow.survey.positions.crs import crs_label, reproject
from krigeflow.survey.table import Labels

Action = Literal["dropped", "changed"]


@dataclass(frozen=True, eq=False)
class Note:
    """The rows of one file that were dropped, or changed, for one reason."""

    file: str
    reason: str
    action: Action
    lines: Ints
    """Lines of a text file, rows of a sheet or records of any other format, from 1."""
    is_loss: bool = False
    """Whether the rows were meant as readings, and a fault in them keeps them off the map."""


@dataclass(frozen=True, eq=False)
class LostRows:
    """The readings of one file that one kind of fault keeps off the map. They still count against the limits."""

    file: str
    reason: str
    lines: Ints
    sites: Labels
    values: Floats
    """In the survey's unit; NaN where the cell holds no number at all."""
    limits: Floats
    above: Bools

    @property
    def censored(self) -> Bools:
        return ~np.isnan(self.limits)


@dataclass(frozen=True)
class ColumnsRead:
    """The columns and the CRS that were taken from one file."""

    file: str
    x: str
    y: str
    value: str
    crs: str | None
    site: str | None = None
    date: str | None = None
    roles: tuple[tuple[str, str], ...] = ()
    """Every column's name, with what it was used as."""


@dataclass(frozen=True, eq=False)
class Survey:
    """The readings of one variable, in file order. Each array has an entry for each reading."""

    coords: Floats
    """Shape (n, 2), in `crs`."""
    values: Floats
    """In `unit`. A non-detect has a fraction of its limit."""
    limits: Floats
    """The limit, where the file gave only that, as in `< 0.5`; NaN elsewhere."""
    above: Bools
    """True where the value is above its limit, as in `> 100`."""
    site_labels: Labels
    dates: Dates | None
    """None if no file has dates; NaT for a reading whose date is missing or unreadable."""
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
    """The usable rows plus the dropped ones; titles, headers, empty rows and unselected ones do not count."""
    notes: tuple[Note, ...]
    warnings: tuple[str, ...]
    bounds: tuple[float, float, float, float]
    """West, south, east and north, in `source_crs`."""
    columns_read: tuple[ColumnsRead, ...]
    serials: Ints
    """A number for each reading, which it keeps when others are left out. In a wide table, readings share a line."""
    depths: Floats | None = None
    """In metres, positive down and never NaN; None unless a column of depths was named."""
    errors: Floats | None = None
    """Each reading's own standard error, in `unit`; None unless a column of them was named."""
    covariates: Floats | None = None
    """The columns that `covariate_columns` names, for the covariates in `covariate_names`."""
    covariate_names: tuple[str, ...] = ()
    secondary: dict[str, "Survey"] = field(default_factory=dict)
    """Other measured variables by name, in the same `crs`. Each has its own rows, unit and non-detects."""
    free_product: "Survey | None" = None
    """The thickness of free product (NAPL) in the wells, if this analyte dissolves from it."""
    product: Floats | None = None
    """That thickness, for the readings that a map adds in its place; 0 for the others."""
    detection_limit_factor: float | None = None
    """The fraction of its limit that was asked for in a non-detect's place; None if those are to be modelled."""
    lost: tuple[LostRows, ...] = ()
    average: str | None = None
    """`hour`, `day` or `8h`, if each reading is the mean of such a period."""
    unit_factors: Floats | None = None
    """What each reading was multiplied by to be in `unit`; NaN where its file states no unit."""
    utc_offsets: Floats | None = None
    """The seconds by which each of the `dates` is ahead of UTC; 0 where the file does not say."""
    kind: str = "amount"
    """Or `presence`, whose values are 1 and 0; `class`, whose values are codes; or `count`, whose values are ratios."""
    class_names: dict[int, str] = field(default_factory=dict)
    """By their codes, in rising order."""
    trials: Floats | None = None
    """How many were examined for each count; or else there is its `effort`."""
    effort: Floats | None = None

    def __repr__(self) -> str:
        unit, period = f" ({self.unit})" * bool(self.unit), ", {} to {}".format(*self.period) if self.period else ""
        sites = len(self.site_numbers()[1])
        return f"<Survey of {self.name}{unit}: {len(self.values):,} readings at {sites:,} sites{period}>"

    @property
    def censored(self) -> Bools:
        """True where the file gave only a limit."""
        return ~np.isnan(self.limits)

    @property
    def reported(self) -> Floats:
        """The number that the file gave: the value, or else its limit."""
        return np.where(self.censored, self.limits, self.values)

    @property
    def sites(self) -> NDArray[np.object_]:
        """Each reading's site: its name, or else its position."""
        site, first = self.site_numbers()
        return np.array(self.site_names(first), dtype=object)[site]

    @property
    def product_found(self) -> "Survey | None":
        """The gaugings that found some. Of several at one site and date, the last counts."""
        if (gauged := self.free_product) is None:
            return None
        visits = pd.DataFrame({"site": gauged.site_numbers()[0], "date": gauged.dates})
        is_found = (gauged.values > 0) & (gauged.above | ~gauged.censored)
        return gauged.take(is_found & ~visits.duplicated(keep="last").to_numpy())

    def site_numbers(self) -> tuple[Ints, Ints]:
        """Each reading's site, numbered from 0 in the order of the rows; and each site's first row."""
        place = pd.factorize(self.coords[:, 0] + 1j * self.coords[:, 1])[0]
        site = pd.factorize(np.where(self.site_labels.index < 0, -1 - place, self.site_labels.index))[0]
        return site, np.flatnonzero(np.diff(np.maximum.accumulate(site), prepend=-1))

    def depth_numbers(self) -> Ints:
        """Equal for readings at one depth; all 0 if there are no depths."""
        return np.zeros(len(self.values), np.int64) if self.depths is None else pd.factorize(self.depths)[0]

    def site_names(self, rows: Ints) -> list[str]:
        """Of some readings. A site with no name is called by its position, as the first file gives it."""
        places, names = self.spell_places(self.coords[rows]), self.site_labels.names
        numbers = self.site_labels.index[rows].tolist()
        return [names[number] if number >= 0 else place for number, place in zip(numbers, places, strict=True)]

    def spell_places(self, coords: Floats) -> list[str]:
        """Positions in `crs`, as the first file would give them."""
        return [f"({x:.9g}, {y:.9g})" for x, y in reproject(coords, self.crs, self.source_crs).tolist()]

    def spell(self, row: int) -> str:
        """A reading as it was reported, such as `<0.5`."""
        if self.product is not None and self.product[row] and self.free_product:
            return " ".join(filter(None, [f"{self.product[row]:.6g}", self.free_product.unit, "of free product"]))
        if self.kind == "presence" or self.class_names:
            return (self.class_names or {0: "absent", 1: "present"})[int(self.values[row])]
        for sizes, word in ((self.trials, "of"), (self.effort, "in an effort of")):
            if sizes is not None and np.any(sizes[row] != 1):
                return f"{self.values[row]:.4g} ({self.values[row] * sizes[row]:.0f} {word} {sizes[row]:.6g})"
        if np.isnan(self.limits[row]):
            return f"{self.values[row]:.6g}"
        return f"{'>' if self.above[row] else '<'}{self.limits[row]:.6g}"

    def rows_of(self, part: "Survey", rows: Ints) -> Bools:
        """Which of these readings are the given rows of a part of this survey."""
        return np.isin(self.serials, part.serials[rows])

    @property
    def period(self) -> tuple[str, str] | None:
        """The first and the last date."""
        known = () if self.dates is None else self.dates[~np.isnat(self.dates)].astype("datetime64[D]")
        return (str(np.min(known)), str(np.max(known))) if len(known) else None

    def noting(self, rows: Bools | Ints, reason: str, action: Action) -> "Survey":
        """The survey with a note on some readings, for each file that they come from."""
        files, lines = self.source_index[rows], self.lines[rows]
        added = (Note(self.sources[each].path, reason, action, lines[files == each]) for each in np.unique(files))
        return replace(self, notes=(*self.notes, *added))

    def take(self, rows: Bools) -> "Survey":
        """Some of the readings, with no note on the others."""
        if rows.all():
            return self
        block = slice(first := int(rows.argmax()), first + int(rows.sum()))  # which needs no copy
        at = block if rows[block].all() else rows
        kept: dict[str, Any] = {name: each[at] for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, site_labels=self.site_labels.take(rows), **kept)

    def without(self, rows: Bools, reason: str) -> "Survey":
        return self.noting(rows, reason, "dropped").take(~rows)

    def warning(self, *texts: str) -> "Survey":
        return replace(self, warnings=(*self.warnings, *texts))

    def counts(self, action: Action) -> dict[str, int]:
        """How many rows were dropped, or changed, for each reason."""
        counts: Counter[str] = Counter()
        for note in self.notes:
            if note.action == action:
                counts[note.reason] += len(note.lines)
        return dict(counts)

    def statistics(self) -> dict[str, float]:
        """Of all values, the substitutes for censored ones among them."""
        found = {name: float(getattr(self.values, name)()) for name in ("mean", "min", "max")}
        return {"readings": len(self.values)} | found

    def summary(self) -> dict[str, Any]:
        """What was read, ready for JSON. `mean`, `min` and `max` are of the detections alone, unlike `mapped`."""
        if self.product is not None:
            return replace(self.take(self.product == 0), product=None).summary()
        measured, found = self.values[~self.censored], self.product_found
        return {
            "value": self.name,
            "unit": self.unit,
            "kind": self.kind,
            "classes": {str(code): name for code, name in self.class_names.items()},
            "rows_read": self.rows_read,
            "usable": len(self.values),
            "censored": int(self.censored.sum()),
            "free_product": len(found.values) if found else 0,
            "mean": float(measured.mean()) if len(measured) else None,
            "min": float(measured.min()) if len(measured) else None,
            "max": float(measured.max()) if len(measured) else None,
            "mapped": self.statistics(),
            "sites": len(self.site_numbers()[1]),
            "period": self.period and list(self.period),
            "depths": None if self.depths is None else [float(self.depths.min()), float(self.depths.max())],
            "secondary": {name: each.statistics() | {"unit": each.unit} for name, each in self.secondary.items()},
            "bounds": list(self.bounds),
            "crs": self.source_crs,
            "working_crs": self.crs,
            "projection": crs_label(self.crs) if self.crs != self.source_crs else None,
            "columns": [{k: v for k, v in vars(each).items() if k != "roles"} for each in self.columns_read],
            "dropped": self.counts("dropped"),
            "changed": self.counts("changed"),
            "warnings": list(self.warnings),
        }
