"""The position of each row of a table, in the file's own coordinates."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError, NoReadings
from krigeflow.survey.columns import NoPositions, position_columns
from krigeflow.survey.locating.angles import read_angle
from krigeflow.survey.locating.bearings import apply_hemisphere, sign_of_o
from krigeflow.survey.numbers.numerals import read_numbers
from krigeflow.survey.numbers.sentinels import coded_coordinates
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table, matches
from krigeflow.survey.text.names import axis_of, key, names_a_position
from krigeflow.survey.text.spellings import COMMENT, MISSING, PLAIN, count_numbers

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|min(imum)?|max(imum)?|count"
    r"|std\.? ?(dev)?|stdev|standard deviation)\W*",
    re.IGNORECASE,
)
_WKT = rf"(?i)^\s*point ?z? ?\(\s*(?P<x>{PLAIN})\s+(?P<y>{PLAIN})[^,]*\)\s*$"


@dataclass(frozen=True, eq=False)
class Positions:
    coords: Floats
    columns: tuple[int, ...]
    labels: tuple[str, str]
    angular: bool
    """Whether the names or the notation say longitude and latitude."""
    is_chosen: bool = False
    """Whether the user named the columns."""


def read_positions(table: Table, settings: ReadingSettings, log: RowLog) -> Positions:
    """Rows that have no position are dropped from the `log`."""
    found = _from_geometry(table) if settings.x is None and settings.y is None else None
    drop_other_rows(table, log, totals=found is None)
    found = found or _from_columns(table, *position_columns(table, settings), settings, log)
    log.lose(~np.isfinite(found.coords.sum(axis=1)), "no position")
    coded = [coded_coordinates(np.where(log.kept, axis, np.nan), settings) for axis in found.coords.T]
    log.lose(coded[0] | coded[1], "a missing-value code for a position")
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
        log.lose(rows, reason, "correct the file to use them")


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
        if "O" in letters[axis]:
            coords[matches(table.columns[index].text(), ".*O.*"), axis] *= sign_of_o(table, index, index, log)
        elif not letters[axis] & set("NSEW"):
            apply_hemisphere(table, index, "lat" if axis else "lon", coords[:, axis], log)
    if letters[0] & {"N", "S"} or letters[1] & {"E", "W", "O"}:
        raise InputError(f"{table.file} has latitudes as x or longitudes as y; give --x {y + 1} --y {x + 1}.")
    _drop_text_rows(table, unreadable, (x, y), log)
    named = {axis_of(table.names[x]), axis_of(table.names[y])} == {"lon", "lat"}
    if named and axis_of(table.names[x]) == "lat":
        log.warn(f"{table.label(x)} was read as x and {table.label(y)} as y; exchange --x and --y unless meant")
    if not any(table.names) and settings.x is None:
        log.warn("there is no header, so the columns were read as x, y, value; if not, give --x, --y and --value")
    return Positions(coords, (x, y), (table.label(x), table.label(y)), named or all(letters), settings.x is not None)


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
    log.lose(unreadable, "an unreadable position", "correct the file to use them")
