"""The value of each row of a table."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError, NoReadings
from krigeflow.survey.codes.books import Meaning
from krigeflow.survey.codes.recognition import NO_SAMPLE
from krigeflow.survey.columns import measured_columns, value_column
from krigeflow.survey.numbers.numerals import Numbers, read_numbers
from krigeflow.survey.numbers.sentinels import coded_values
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.rows.pooling import check_quantity
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Table, matches
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import find_name, split_unit
from krigeflow.survey.values.companions import Companions
from krigeflow.survey.values.qualifiers import read_limits, read_qualifiers
from krigeflow.survey.values.substitution import reasons, substituted
from krigeflow.survey.values.unit_column import to_one_unit, unit_columns
from krigeflow.survey.values.units import rescaled

_FEW_LIMITS = 5  # different negative numbers
_NEAR_ZERO = 0.2  # of the smallest of them: values that pass through zero, as temperatures do, come closer than this


@dataclass(frozen=True, eq=False)
class Measurements:
    values: Floats  # with a fraction of its limit for a non-detect
    limits: Floats  # NaN unless the row is censored
    above: Bools  # the row is censored, and the true value is higher
    name: str
    unit: str | None
    quantity: str | None  # what a column such as `analyte` says that all the rows are
    column: int
    rejected: Bools  # by the laboratory
    meant: Bools  # the row is meant as a reading, whether or not it can be used
    detection_limit_factor: float | None = None  # as the settings gave it


def read_measurements(
    table: Table,
    position: tuple[int, ...],
    taken: tuple[int, ...],
    settings: ReadingSettings,
    log: RowLog,
    is_aside: bool = False,
) -> Measurements:
    """Rows that have no value are dropped from the `log`.

    Args:
        taken: the columns of the site, the date and the depth.
        is_aside: the value is not the result of a long table, but another column of it.
    """
    table, index = _choose(table, position, taken, settings)
    log.use("value", index)
    quantity = None if is_aside else check_quantity(table, index, settings, log)
    measured = sorted({*measured_columns(table, (*position, *taken)), index})
    around = Companions(table, value=index, measured=measured, taken=(*position, *taken), is_aside=is_aside)
    numbers = read_numbers(table, index, settings, qualified=True)
    if numbers.warning:
        log.warn(numbers.warning)
    meaning = read_qualifiers(around, ~np.isnan(numbers.values), log)
    if numbers.rejected is not None:
        meaning[numbers.rejected] = Meaning.REJECTED
    for each, reason in NO_SAMPLE.items():
        log.drop(meaning == each, reason)
    log.drop(meaning == Meaning.SUPERSEDED, "not the result that the laboratory reports")
    log.drop(meaning == Meaning.REJECTED, "rejected by the laboratory", "to use them, list their code in reading.codes")
    log.drop(meaning == Meaning.GAP, "a missing-value code")

    limits = read_limits(around, settings, log)
    # Where nothing at all is an ordinary reading, as with rain, a trace is next to it.
    is_zero = (meaning == Meaning.TRACE) & np.isnan(limits)
    is_zero &= (numbers.values == 0).any() or headings.PRECIPITATION(table.names[index])
    log.change(is_zero, "a trace, taken as 0")
    below = (
        numbers.below | numbers.unquantified | np.isin(meaning, (Meaning.BELOW, Meaning.UNQUANTIFIED, Meaning.TRACE))
    )
    below, above = below & ~is_zero, numbers.above | (meaning == Meaning.ABOVE)
    lacks_number, is_unquantified = ~(np.abs(numbers.values) > 0), meaning == Meaning.UNQUANTIFIED
    from_limit = (((below | above) & lacks_number) | is_unquantified) & ~np.isnan(limits)
    values = np.select([from_limit, is_zero, is_unquantified & lacks_number], [limits, 0, np.nan], numbers.values)
    unreadable = numbers.unreadable & ~(below | above | is_zero)
    _drop_words(table, index, replace(numbers, values=values, unreadable=unreadable), log)
    remedy = "if they are below a detection limit the map is too high there, so write them as <LIMIT"
    log.drop(below & np.isnan(values), "not detected or not determined, with no limit given", remedy)
    log.lose(above & np.isnan(values), "above a limit that is not given", "write them as >LIMIT to use them")
    coded = _drop_gaps(values, table, index, settings, log)
    meant = (meaning < Meaning.GAP) & ~coded & (unreadable | above | ~np.isnan(values))
    if len(garbled := np.flatnonzero(unreadable & log.lost)):
        values[garbled], below[garbled] = _first_numbers(table.columns[index].take(garbled))
    if settings.negative_is_limit:
        values, below = np.abs(values), below | (values < 0)
    elif _negatives_look_like_limits(values[log.kept & ~below]):
        log.warn(
            f"the negative numbers in {table.label(index)}, on {log.where(log.kept & (values < 0))}, were kept as "
            "values; if they stand for detection limits, give --set reading.negative_is_limit=true"
        )

    name, unit = split_unit(table.label(index))
    unit = table.columns[index].unit or unit or numbers.unit
    unit_at, limit_unit_at = unit_columns(around, has_own_unit=unit is not None)
    log.use("unit", unit_at, limit_unit_at)
    if unit_at is not None:
        factors, commonest = to_one_unit(around, unit_at, limit_unit_at, from_limit, log)
        values, unit = rescaled(values, factors), commonest or unit
    above &= ~below
    for rows, reason in zip((below, above), reasons(factor := settings.detection_limit_factor), strict=True):
        log.change(rows, reason)
    return Measurements(
        values=substituted(values, below, factor),
        limits=np.where(below | above, values, np.nan),
        above=above,
        name=name,
        unit=unit,
        quantity=quantity,
        column=index,
        rejected=meaning == Meaning.REJECTED,
        meant=meant,
        detection_limit_factor=factor,
    )


def _choose(
    table: Table, position: tuple[int, ...], taken: tuple[int, ...], settings: ReadingSettings
) -> tuple[Table, int]:
    """The z of the geometry serves when it is asked for, or when there is nothing else."""
    wants_z = str(settings.value).lower() == "z" and not find_name("z", table.names)
    has_z = table.points is not None and not np.isnan(table.points[:, 2]).all()
    index = None if wants_z and has_z else value_column(table, position, taken, settings)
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
        log.lose(unreadable, "an unreadable value", remedy)


def _first_numbers(column: Column) -> tuple[Floats, Bools]:
    """What cells such as `480 (dil.)` most likely say, and whether they say "below". Only the limits are held to it."""
    parts = column.text().to_pandas().str.extract(r"^(\D*?)(-?\d+(?:[ ,.]\d{3}(?=[,.]\d))*(?:[.,]\d+)?)")
    numbers = parts[1].str.replace(r"[ ,.](?=.*[,.])", "", regex=True).str.replace(",", ".")
    return numbers.astype(float).to_numpy(), parts[0].str.contains("[<≤]", na=False).to_numpy(bool)


def _drop_gaps(values: Floats, table: Table, index: int, settings: ReadingSettings, log: RowLog) -> Bools:
    """Returns the rows that hold a code for a gap."""
    label = table.label(index)
    if not log.kept.any():
        why = "; ".join(dict.fromkeys(note.reason for note in log.notes if note.action == "dropped"))
        raise NoReadings(f"{table.file} has no usable value in {label} ({why}); check --value and --where.")
    log.drop(np.isnan(values), "no value")
    coded, possible = coded_values(np.where(log.kept | log.lost, values, np.nan), settings)
    log.drop(coded, "a missing-value code")
    for code in possible:
        log.warn(f"{code:.10g} in {label} was kept as a value; if it marks a gap, give --missing={code:.10g}")
    if not log.kept.any():
        held = f"missing-value codes ({values[coded][0]:.10g})" if coded.any() else "missing values"
        raise NoReadings(f"{table.file} has nothing but {held} in {label}; choose another column with --value.")
    return coded


def _negatives_look_like_limits(values: Floats) -> bool:
    negatives, others = values[values < 0], values[values >= 0]
    distinct = np.unique(negatives)
    if not (0 < len(distinct) <= min(_FEW_LIMITS, len(negatives) / 2) and len(others)):
        return False
    return bool(others.min() >= _NEAR_ZERO * -distinct.max())
