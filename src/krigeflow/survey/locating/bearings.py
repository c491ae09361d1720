"""The sign of degrees whose hemisphere is in their heading, or in a column of its own."""

import re

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.survey.numbers.tidying import sample
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.table import Table, matches
from krigeflow.survey.text.headings import Mention
from krigeflow.survey.text.names import axis_of, split_unit, words

_POSITIVE = {"lon": "[EÖØ]|east|este?|leste|oo?st", "lat": "N|north|noo?rd|norte"}
_NEGATIVE = {"lon": "W|west|oeste|ouest|ovest", "lat": "[SZ]|south|s[uü]d|su[lr]|zuid"}
_HEADING = Mention(r"hemi\w* n\s?[sz] [eo]\s?[wo] lat\w* lon\w*")
_NEAR = 60  # columns


def apply_hemisphere(table: Table, index: int, used_as: str, degrees: Floats, log: RowLog) -> None:
    """Unsigned degrees take their sign from a name such as ``Lon (°W)``, or from a column of N and S, or E and W."""
    column, named = table.columns[index], axis_of(table.names[index])
    axis = named or used_as
    if axis not in _NEGATIVE or (degrees < 0).any() or (not named and (degrees > 180).any()):
        return
    tail = column.unit or split_unit(column.name)[1] or column.name
    if (at := _bearings(table, index, axis, needs_both=not named)) is not None:
        if (degrees > 360).any() or matches(column.text(), r" *0\d{3,4}\.\d+ *").any():  # NMEA: ddmm.mmm
            degrees[:] = np.where(degrees % 100 < 60, degrees // 100 + degrees % 100 / 60, np.nan)
        degrees[matches(cells := table.columns[at].text(), f" *(?:{_NEGATIVE[axis]}) *")] *= -1
        if (rows := matches(cells, " *O *")).any():
            degrees[rows] *= sign_of_o(table, index, at, log)
        log.use("bearing", at)
    elif not named or re.search(r"(?i)/|d\W*m\W*s", tail):
        return
    elif re.fullmatch(_NEGATIVE[axis], last := re.split(r"[\W_]", tail)[-1], re.IGNORECASE):
        degrees *= -1
        log.warn(f"{column.name} is marked as west or south, so it was made negative; sign it to settle this")
    elif last.upper() == "O" and axis == "lon" and tail != column.name:  # lon_o may be that of an origin
        degrees *= sign_of_o(table, index, index, log)


def sign_of_o(table: Table, index: int, at: int, log: RowLog) -> int:
    """O is west in the Romance languages and east in German and Dutch. Its opposite in column `at` shows which."""
    for opposite, sign in (("w", 1), ("e", -1)):
        is_headed = re.search(rf"\b(?:o ?{opposite}|{opposite} ?o)\b", words(table.names[at]))
        if is_headed or matches(table.columns[at].text(), rf"(?:.*[^a-z])?{opposite}(?:[^a-z].*)?").any():
            return sign
    is_east = bool(re.search(r"lae?nge|lengte|wert|waarde", words(" ".join(table.names))))
    log.warn(
        f"O in {table.label(at)} was read as {'east (Ost)' if is_east else 'west (Oeste, Ouest)'}, by the language of "
        f"the headings; write E or W, or sign {table.label(index)}, to settle this"
    )
    return 1 if is_east else -1


def _bearings(table: Table, index: int, axis: str, needs_both: bool) -> int | None:
    """S may be any code, so it must follow its number, stand beside the other bearing, or be headed as one."""

    def holds(at: int, axis: str) -> bool:
        if not 0 <= at < len(table.columns):
            return False
        cells, known = sample(table.columns[at]).text(), f"{_POSITIVE[axis]}|{_NEGATIVE[axis]}" + "|O" * (axis == "lon")
        return bool(matches(cells, f" *(?:{known})? *").all() and matches(cells, " *").mean() < 0.5)

    other = "lat" if axis == "lon" else "lon"
    near = sorted(range(len(table.columns)), key=lambda at: abs(at - index - 1))[:_NEAR]
    for at in near:
        if holds(at, axis) and (
            at == index + 1 or _HEADING(table.names[at]) or holds(at - 1, other) or holds(at + 1, other)
        ):
            return at if not needs_both or any(holds(each, other) for each in near) else None
    return None
