"""How deep each row was measured."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from krigeflow.arrays import Floats
from krigeflow.errors import InputError, NoReadings
from krigeflow.survey.columns import find_column
from krigeflow.survey.numbers.numerals import read_numbers
from krigeflow.survey.numbers.sentinels import coded_values
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Table
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import words
from krigeflow.survey.text.spellings import MINUS, is_missing

IN_METRES_BY_DEFAULT = "depth, taken as metres"
"""The role of a column of depths that states no unit."""
_METRES = {
    r"m|met(?:er|re|ro)s?": 1.0, r"cm|[cz]entimet\w+": 0.01, r"mm|millimet\w+": 0.001, r"dm": 0.1, r"km": 1000.0,
    r"ft|feet|foot|f(?=bg)|'": 0.3048, r"in|inch(?:es)?|\"": 0.0254, r"yd|yards?": 0.9144, r"fathoms?": 1.8288,
}  # fmt: skip
_DATUM = r"b(?:g[sl]?|s[sfl]?|ls|toc|elow)"  # below the ground, the surface, the sea floor or the top of the casing
_NUMBER, _UNIT = r"[-+]?[\d.,]*\d(?:e[-+]?\d+)?", r"[a-z'\"][a-z. ]*?"
_CELL = re.compile(rf"({_NUMBER}) ?({_UNIT})??(?: ?(?:-|\.\.|to|bis|a|à) ?({_NUMBER}) ?({_UNIT})?)?")


def read_depths(table: Table, settings: ReadingSettings, log: RowLog) -> Floats | None:
    """Metres, positive down. A layer counts at its middle. Rows with no depth are dropped from the `log`."""
    if settings.depth is None:
        return None
    is_one = ".." not in str(settings.depth) or settings.depth in table.names
    names = [settings.depth] if is_one else str(settings.depth).split("..", 1)
    columns = [find_column(table, name, "--depth") for name in names]
    label = " and ".join(map(table.label, columns))
    # Often only one of a layer's two columns names the unit.
    stated = [_stated_unit(table, at, log) for at in columns]
    units = [np.where(np.isnan(own), other, own) for own, other in zip(stated, stated[::-1], strict=True)]
    units = [np.nan_to_num(each, nan=_metres(settings.depth_unit or "m")) for each in units]
    ends = np.concatenate([_ends(table, at, unit, settings) for at, unit in zip(columns, units, strict=True)])
    depths: Floats = ends.mean(axis=0).round(9)
    has_unit = (
        settings.depth_unit or not np.isnan(stated).all() or re.search("[a-z]", table.columns[columns[0]].cell(0))
    )
    log.use("depth" if has_unit else IN_METRES_BY_DEFAULT, *columns)
    log.lose(np.isnan(depths), "no depth", f"fill in {label} to use them")
    if not log.kept.any():
        raise NoReadings(
            f"{table.file} has no depth in {label}; give --depth a column of numbers, or of layers as 0-10."
        )
    if (depths[log.kept] < 0).sum() > (depths[log.kept] > 0).sum():
        depths = 0 - depths
    log.lose(depths < 0, "above the surface, by the sign of the other depths", f"give all of {label} one sign")
    return depths


def as_metres(depth: object) -> float:
    """Of one depth that a user typed: a number of metres, or one with its unit. Its sign does not count."""
    found = re.fullmatch(rf"({_NUMBER}) ?({_UNIT})?", str(depth).strip().lower())
    if not found or "," in found[1] or np.isnan(unit := _metres(found[2] or "m")):
        raise ValueError(f"{str(depth)!r} is no depth; give metres such as 0.3, or a unit as in 30cm or 12ft")
    return round(abs(float(found[1])) * unit, 9)


def _metres(unit: str) -> float:
    """NaN for what is no length. Words after the unit, as in `ft bgs`, do not count."""
    first = re.split(r"[ .]", unit.strip().lower())[0]
    return next(
        (metres for pattern, metres in _METRES.items() if re.fullmatch(f"(?:{pattern})(?:{_DATUM})?", first)), np.nan
    )


def _perhaps_units(heading: str) -> list[str]:
    """Its words, the last first, as in `depth in cm`. `DEPTHFT` is two, and `depth in well` has no inches."""
    text = re.sub(r"(depth|tiefe|top|bottom|from|\bto)(?=(?:cm|mm|ft|feet)\b)", r"\1 ", words(heading))
    return re.sub(rf"^(?:in|m)\b|\bin (?!{_DATUM}\b)", "", text).split()[::-1]


def _stated_unit(table: Table, index: int, log: RowLog) -> Floats:
    """Each row's unit in metres: from the heading, the row of units, or a column of the depths' units."""
    column = table.columns[index]
    signs = re.findall(r"(?<=[(\[])['\"](?=[)\]])", column.name)
    named = map(_metres, (column.unit or "", *_perhaps_units(column.name), *signs))
    if known := [each for each in named if not np.isnan(each)]:
        return np.full(len(table.lines), known[0])
    if column.unit:
        raise InputError(f"{table.file} has {column.name} in {column.unit}, which is no length; write m, cm or ft.")
    for at in sorted(range(len(table.columns)), key=lambda at: abs(at - index - 0.5)):
        if headings.UNIT(name := table.names[at]) and re.search(r"(?i)depth|tiefe|prof|diepte", name):
            texts, place = table.columns[at].distinct()
            units = np.array([_metres(text) for text in texts.to_pylist()])
            if odd := [text for text in texts.filter(np.isnan(units)).to_pylist() if not is_missing(text)]:
                raise InputError(f"{table.file} has {odd[0]} in {name}, which is no length; write m, cm or ft.")
            log.use("unit", at)
            return np.asarray(units[place])
    return np.full(len(table.lines), np.nan)


def _ends(table: Table, index: int, unit: Floats, settings: ReadingSettings) -> Floats:
    """The top and the bottom of each row's cell, in metres. They are equal unless it is a layer such as `0-10 cm`."""
    column, numbers = table.columns[index], read_numbers(table, index, settings)
    if not (numbers.unreadable.any() or numbers.unit):
        return np.tile(_without_gaps(numbers.values, settings) * unit, (2, 1))
    texts, place = column.distinct()
    found = [_CELL.fullmatch(re.sub(MINUS, "-", text).lower()) for text in texts.to_pylist()]
    tops = [(each[1], each[2] or each[4]) if each else ("", None) for each in found]
    bottoms = [
        (each[3], each[4] or each[2]) if each and each[3] else top for each, top in zip(found, tops, strict=True)
    ]
    ends = []
    for parts in (tops, bottoms):
        bare = Column(column.name, pa.array([number for number, _ in parts], pa.string()).take(place))
        plain = replace(table, columns=(*table.columns[:index], bare, *table.columns[index + 1 :]))
        has_own = np.array([own is not None for _, own in parts])[place]
        factors = np.where(has_own, np.array([_metres(own or "") for _, own in parts])[place], unit)
        ends.append(_without_gaps(read_numbers(plain, index, settings).values, settings) * factors)
    return np.array([np.copysign(ends[0], np.minimum(*ends)), np.copysign(ends[1], np.minimum(*ends))])


def _without_gaps(values: Floats, settings: ReadingSettings) -> Floats:
    return np.where(coded_values(values, settings).gaps, np.nan, values)
