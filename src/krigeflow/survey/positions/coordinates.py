"""The position of each row of a table, in the file's own coordinates."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError, NoReadings
from krigeflow.survey.columns import NoPositions, position_columns
from krigeflow.survey.numbers.numerals import read_numbers
from krigeflow.survey.numbers.sentinels import coded_coordinates
from krigeflow.survey.numbers.tidying import sample
from krigeflow.survey.positions.angles import read_angle
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table, matches
from krigeflow.survey.text.headings import Mention
from krigeflow.survey.text.names import axis_of, key, names_a_position, split_unit
from krigeflow.survey.text.spellings import COMMENT, MISSING, PLAIN, count_numbers

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|min(imum)?|max(imum)?|count"
    r"|std\.? ?(dev)?|stdev|standard deviation)\W*",
    re.IGNORECASE,
)
_BEARINGS = {"lon": "[EW]|east|west", "lat": "[NS]|north|south"}
_BEARING = Mention(r"hemi\w* n\s?s e\s?w lat\w* lon\w*")
_NEAR = 60  # columns
_WKT = rf"(?i)^\s*point ?z? ?\(\s*(?P<x>{PLAIN})\s+(?P<y>{PLAIN})[^,]*\)\s*$"


@dataclass(frozen=True, eq=False)
class Positions:
    coords: Floats
    columns: tuple[int, ...]
    labels: tuple[str, str]
    angular: bool
    """Whether the names or the notation say longitude and latitude."""


def read_positions(table: Table, settings: ReadingSettings, log: RowLog) -> Positions:
    """Rows that have no position are dropped from the `log`."""
    found = _from_geometry(table) if settings.x is None and settings.y is None else None
    drop_other_rows(table, log, totals=found is None)
    found = found or _from_columns(table, *position_columns(table, settings), settings, log)
    log.drop(~np.isfinite(found.coords.sum(axis=1)), "no position")
    coded = [coded_coordinates(np.where(log.kept, axis, np.nan), settings) for axis in found.coords.T]
    log.drop(coded[0] | coded[1], "a missing-value code for a position")
    if not log.kept.any() and table.set_aside and np.any(list(table.set_aside.values()), axis=0).all():
        raise NoReadings(
            f"{table.file} has no reading, since each row is {' or '.join(table.set_aside)}; check --where."
        )
    if not log.kept.any():
        raise NoPositions(
            f"{table.file} has no usable position in {' and '.join(dict.fromkeys(found.labels))}; "
            "give a file of points, name the coordinate columns with --x and --y, or give --sites."
        )
    return found


def drop_other_rows(table: Table, log: RowLog, totals: bool = True) -> None:
    """Drops the rows that are no readings, and those that the file's reader could not trust."""
    for warning in table.warnings:
        log.warn(warning)
    if totals:
        _drop_comments_and_totals(table, log)
    for reason, rows in table.set_aside.items():
        log.drop(rows, reason)
    for reason, rows in table.faults.items():
        log.drop(rows, reason, "correct the file to use them")


def _from_geometry(table: Table) -> Positions | None:
    if table.points is not None:
        return Positions(table.points[:, :2].copy(), (), ("geometry", "geometry"), False)
    for index, column in enumerate(table.columns):
        if key(column.name) in ("wkt", "geometry", "geom", "thegeom", "wktgeom") and not names_a_position(table.names):
            parts = pc.extract_regex(column.text(), _WKT)
            coords = np.column_stack([np.array(pc.struct_field(parts, axis).cast("float64")) for axis in "xy"])
            return Positions(coords, (index,), (column.name, column.name), False)
    return None


def _drop_comments_and_totals(table: Table, log: RowLog) -> None:
    """Comments and totals can hold numbers in all the right places."""
    count = len(table.lines)
    characters = table.columns[0].characters() if table.separator else b""
    if any(mark in characters for mark in (b"#", b"//", b"%", b"!")):
        first = table.columns[0].text()
        comments, tagged = matches(first, rf"\s*{COMMENT}.*"), matches(first, r"#\w\S*")
        if tagged.mean() > 0.5:  # the samples are called #1, #2 and so on
            comments &= ~tagged
        comments &= ~matches(first, MISSING) | matches(first, "#+")
        log.drop(comments & tagged & matches(first, r".*\d.*"), "commented out", "remove the # to use them")
        log.drop(comments, "a comment")
    summaries = np.zeros(count, dtype=bool)
    for column in table.columns:
        if not column.is_numeric:
            last = [row for row in range(max(count - 10, 1), count) if _SUMMARY.fullmatch(column.cell(row))]
            # A word that also labels rows further up is a category, not a total.
            if last and not any(_SUMMARY.fullmatch(column.cell(row)) for row in range(min(max(count - 10, 2), 200))):
                summaries[last] = True
    log.drop(summaries, "a row of totals")


def _from_columns(table: Table, x: int, y: int, settings: ReadingSettings, log: RowLog) -> Positions:
    coords = np.empty((len(table.lines), 2))
    unreadable = np.zeros(len(coords), dtype=bool)
    letters: list[set[str]] = [set(), set()]
    for axis, index in enumerate((x, y)):
        numbers = read_numbers(table, index, settings)
        coords[:, axis] = np.where(numbers.below | numbers.above, np.nan, numbers.values)
        if numbers.warning:
            log.warn(numbers.warning)
        for row in np.flatnonzero(numbers.unreadable & log.kept).tolist():
            if angle := read_angle(table.columns[index].cell(row)):
                coords[row, axis] = angle[0]
                letters[axis].add(angle[1])
            else:
                unreadable[row] = True
        if not letters[axis] & set("NSEW"):
            _apply_hemisphere(table, index, coords[:, axis], log)
    if letters[0] & {"N", "S"} or letters[1] & {"E", "W"}:
        raise InputError(f"{table.file} has latitudes as x or longitudes as y; give --x {y + 1} --y {x + 1}.")
    _drop_text_rows(table, unreadable, (x, y), log)
    named = {axis_of(table.names[x]), axis_of(table.names[y])} == {"lon", "lat"}
    if named and axis_of(table.names[x]) == "lat":
        log.warn(f"{table.label(x)} was read as x and {table.label(y)} as y; exchange --x and --y unless meant")
    if not any(table.names) and settings.x is None:
        log.warn("there is no header, so the columns were read as x, y, value; if not, give --x, --y and --value")
    return Positions(coords, (x, y), (table.label(x), table.label(y)), named or all(letters))


def _apply_hemisphere(table: Table, index: int, degrees: Floats, log: RowLog) -> None:
    """Unsigned degrees take their sign from a name such as ``Lon (°W)``, or from a column of N and S, or E and W."""
    column, axis = table.columns[index], axis_of(table.names[index])
    if axis not in _BEARINGS or (degrees < 0).any():
        return
    tail = column.unit or split_unit(column.name)[1] or column.name
    if (at := _bearings(table, index, axis)) is not None:
        if (degrees > 360).any() or matches(column.text(), r" *0\d{3,4}\.\d+ *").any():  # NMEA: ddmm.mmm
            degrees[:] = np.where(degrees % 100 < 60, degrees // 100 + degrees % 100 / 60, np.nan)
        degrees[matches(table.columns[at].text(), " *[WS].*")] *= -1
        log.use("bearing", at)
    elif re.search(r"(?i)(^|[\W_])(w|s|west|south)$", tail) and not re.search(r"(?i)/|d\W*m\W*s", tail):
        degrees *= -1
        log.warn(f"{column.name} is marked as west or south, so it was made negative; sign it to settle this")


def _bearings(table: Table, index: int, axis: str) -> int | None:
    """S may be any code, so it must follow its number, stand beside the other bearing, or be headed as one."""

    def holds(at: int, axis: str) -> bool:
        if not 0 <= at < len(table.columns):
            return False
        cells = sample(table.columns[at]).text()
        return bool(matches(cells, f" *(?:{_BEARINGS[axis]})? *").all() and matches(cells, " *").mean() < 0.5)

    other = "lat" if axis == "lon" else "lon"
    for at in sorted(range(len(table.columns)), key=lambda at: abs(at - index - 1))[:_NEAR]:
        if holds(at, axis) and (
            at == index + 1 or _BEARING(table.names[at]) or holds(at - 1, other) or holds(at + 1, other)
        ):
            return at
    return None


def _drop_text_rows(table: Table, unreadable: Bools, position: tuple[int, int], log: RowLog) -> None:
    """Words where a position should be: a footer, a header over again, or a slip."""
    if (unreadable.sum() > 20) and unreadable.sum() > log.kept.sum() / 2:
        cells = [table.columns[index].cell(int(np.argmax(unreadable))) for index in position]
        raise InputError(f"{table.file} has positions such as {cells} that are not numbers; check --x and --y.")
    header = [key(name) for name in table.names]
    repeats, prose = np.zeros_like(unreadable), np.zeros_like(unreadable)
    for row in np.flatnonzero(unreadable).tolist():
        cells = table.row(row)
        repeats[row] = [key(cell) for cell in cells] == header
        # A row typed with another separator is lost data, not prose.
        parted = re.split(r"[;|\t ]|,(?=\S*,)", " ".join(cells))
        prose[row] = (count_numbers(cells) == 0 and count_numbers(parted) < 3) or bool(_SUMMARY.fullmatch(cells[0]))
        if not repeats[row] and (names_a_position(cells) or sorted(map(key, cells)) == sorted(header)):
            raise InputError(
                f"{table.file} starts a table with other columns on line {table.lines[row]}; "
                "save each table as a file of its own."
            )
    log.drop(repeats, "a repeated header")
    log.drop(prose, "text, not data")
    log.drop(unreadable, "an unreadable position", "correct the file to use them")
