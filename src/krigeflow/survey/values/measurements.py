"""The value of each row of a table."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError
from krigeflow.survey.columns import value_column
from krigeflow.survey.numbers.numerals import Numbers, read_numbers
from krigeflow.survey.numbers.sentinels import coded_values
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Table, matches
from krigeflow.survey.text.names import find_name, split_unit


@dataclass(frozen=True, eq=False)
class Measurements:
    values: Floats
    censored: Bools
    name: str
    unit: str | None


def read_measurements(table: Table, position: tuple[int, ...], settings: ReadingSettings, log: RowLog) -> Measurements:
    """Rows that have no value are dropped from the `log`."""
    table, index = _choose(table, position, settings)
    column, label = table.columns[index], table.label(index)
    numbers = read_numbers(table, index, settings)
    if numbers.warning:
        log.warn(numbers.warning)
    _drop_words(table, index, numbers, log)
    log.drop(np.isnan(numbers.values), "no value")
    coded, suspects = coded_values(np.where(log.kept, numbers.values, np.nan), settings)
    log.drop(coded, "a missing-value code")
    for code in suspects:
        log.warn(f"{code:.10g} in {label} was kept as a value; if it marks a gap, give --missing={code:.10g}")
    if not log.kept.any():
        held = f"missing-value codes ({numbers.values[coded][0]:.10g})" if coded.any() else "missing values"
        raise InputError(f"{table.file} has nothing but {held} in {label}; choose another column with --value.")
    below = numbers.below | _flagged_below(table, index)
    # A fraction of a negative limit would lie above it.
    values = np.where(below & (numbers.values > 0), numbers.values * settings.detection_limit_factor, numbers.values)
    log.change(below, f"below the detection limit, taken as {settings.detection_limit_factor:g} of it")
    log.change(numbers.above, "above the upper limit, taken as that limit")
    name, unit = split_unit(label)
    return Measurements(values, below | numbers.above, name, column.unit or unit or numbers.unit)


def _choose(table: Table, position: tuple[int, ...], settings: ReadingSettings) -> tuple[Table, int]:
    """The z of the geometry serves when it is asked for, or when there is nothing else."""
    wants_z = str(settings.value).lower() == "z" and not find_name("z", table.names)
    has_z = table.points is not None and not np.isnan(table.points[:, 2]).all()
    index = None if wants_z and has_z else value_column(table, position, settings)
    if index is not None:
        return table, index
    if table.points is None or not has_z:
        raise InputError(f"{table.file} has no column of measurements beside its positions; name one with --value.")
    return replace(table, columns=(*table.columns, Column("z", pa.array(table.points[:, 2])))), len(table.columns)


def _drop_words(table: Table, index: int, numbers: Numbers, log: RowLog) -> None:
    column, unreadable = table.columns[index], numbers.unreadable & log.kept
    if unreadable.any():
        first = int(np.argmax(unreadable))
        cell = column.cell(first)[:40]
        remedy = f"correct cells such as {cell!r}, or declare them with --missing"
        # Losing many numbers to a notation would bias the map; a word for a gap loses nothing.
        garbled = unreadable & matches(column.text(), r".*\d.*")
        if garbled.sum() > max(1, 0.1 * log.kept.sum()) or not (log.kept & ~np.isnan(numbers.values)).any():
            raise InputError(
                f"{table.file}: {table.label(index)} holds no number on {log.where(unreadable)}; {remedy}, "
                "or choose another column with --value."
            )
        log.drop(unreadable, "an unreadable value", remedy)
    remedy = "if they are below a detection limit the map is too high there, so write them as <LIMIT"
    log.drop(numbers.unquantified, "not detected or not determined, with no limit given", remedy)


def _flagged_below(table: Table, index: int) -> Bools:
    """Laboratories often put the < in a column of its own, just before or else just after the number."""
    before, after = (_signs(table, at) for at in (index - 1, index + 1))
    if before is not None and after is None and not _is_after_value(table, index - 1):
        return before
    if after is not None and before is None and (index + 2 >= len(table.columns) or _is_after_value(table, index + 1)):
        return after
    if before is not None and after is not None:
        return after if _is_after_value(table, index + 1) else before
    return np.zeros(len(table.lines), dtype=bool)


def _signs(table: Table, index: int) -> Bools | None:
    if not 0 <= index < len(table.columns) or table.columns[index].is_numeric:
        return None
    text = table.columns[index].text()
    return matches(text, " *< *") if matches(text, " *[<=]? *").all() else None


def _is_after_value(table: Table, index: int) -> bool:
    """Whether a column of signs is named after the column before it, as in ``As, As_flag``."""
    owner = split_unit(table.names[index - 1])[0].lower() if index else ""
    return len(owner) > 1 and table.names[index].lower().startswith(owner)
