"""The value of each row of a table."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError, NoReadings
from krigeflow.survey.codes.books import Meaning
from krigeflow.survey.codes.recognition import NO_SAMPLE
from krigeflow.survey.columns import find_column, measured_columns, value_column
from krigeflow.survey.numbers.numerals import could_be_measured, read_numbers
from krigeflow.survey.row_log import CODED_GAP, REJECTED, RowLog
from krigeflow.survey.rows.pooling import check_quantity
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Table, matches
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import find_name, is_label, split_unit
from krigeflow.survey.values.companions import Companions
from krigeflow.survey.values.counts import read_sizes
from krigeflow.survey.values.gaps import check_negatives, drop_gaps, drop_words, first_numbers
from krigeflow.survey.values.kinds import AMOUNT, CLASS, COUNT, PRESENCE, drop_empty, read_words
from krigeflow.survey.values.own_covariates import read_covariates
from krigeflow.survey.values.own_errors import read_errors
from krigeflow.survey.values.qualifiers import read_limits, read_qualifiers
from krigeflow.survey.values.substitution import reasons, substituted
from krigeflow.survey.values.unit_column import in_one_unit
from krigeflow.survey.values.units import is_level

_A_NUMBER = r"(?s)(?:.*[\s=>]|.*[^\d]:)?-?\d+(?:[.,]\d+){}(?:[\s<;].*)?"  # within a text; not a date or a code
_NOTED = r"\s*\d+(?:[.,]\d+)?\s*[(\[*].*"  # a number with a note, such as 480 (diluted)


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
    unit_factors: Floats  # what each row was multiplied by; NaN where no unit is stated
    detection_limit_factor: float | None = None  # as the settings gave it
    errors: Floats | None = None
    covariates: Floats | None = None
    kind: str | None = None  # unless it is left to the numbers of all files
    sizes: Floats | None = None  # what each count is out of. The `values` are then the ratios
    class_names: dict[float, str] = field(default_factory=dict)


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
    of_errors = () if settings.error is None else (find_column(table, settings.error, "--error"),)
    of_covariates = tuple(find_column(table, each, "covariate_columns") for each in settings.covariate_columns.values())
    of_sizes = None if (size := settings.size_column) is None else find_column(table, size, "--trials or --effort")
    taken = (*taken, *of_errors, *of_covariates, *[of_sizes] * (of_sizes is not None))  # type: ignore[arg-type]
    table, index = _choose(table, position, taken, settings)
    if index == of_sizes:
        raise InputError(f"{table.label(index)} is both the count and what it is out of; name the count with --value.")
    if index in of_errors:
        raise InputError(
            f"--error names {table.label(index)}, which holds the values; give the column of their errors."
        )
    column = replace(table.columns[index], name=table.label(index))
    log.use("value", index)
    quantity = None if is_aside else check_quantity(table, index, settings, log)
    measured = sorted({*measured_columns(table, (*position, *taken)), index})
    around = Companions(table, value=index, measured=measured, taken=(*position, *taken), is_aside=is_aside)
    numbers = None if settings.kind in (PRESENCE, CLASS) else read_numbers(table, index, settings, qualified=True)
    kind = COUNT if of_sizes is not None else settings.kind
    if (
        kind != AMOUNT
        and (words := read_words(column, numbers, settings, log))
        and (of_sizes is None or not words.names)
    ):
        meaning = _drop_by_flags(read_qualifiers(around, words.values, log), log)
        drop_empty(column, words, log)
        sizes = read_sizes(table, of_sizes, words.values, ~log.kept, settings, log) if kind == COUNT else None
        return Measurements(
            values=words.values if sizes is None else words.values / sizes,
            limits=np.full(len(meaning), np.nan),
            above=np.zeros(len(meaning), bool),
            name=split_unit(column.name)[0],
            unit=None,
            quantity=quantity,
            column=index,
            rejected=meaning == Meaning.REJECTED,
            meant=(meaning < Meaning.GAP) & ~np.isnan(words.values),
            unit_factors=np.full(len(meaning), np.nan),
            covariates=read_covariates(table, of_covariates, settings, log),
            kind=kind or words.kind,
            sizes=sizes,
            class_names=words.names,
        )
    assert numbers is not None
    if numbers.warning:
        log.warn(numbers.warning)
    meaning = read_qualifiers(around, numbers.values, log)
    if numbers.rejected is not None:
        meaning[numbers.rejected] = Meaning.REJECTED
    _drop_by_flags(meaning, log)

    limits = read_limits(around, settings, log)
    meaning[(meaning == Meaning.ESTIMATE) & np.isnan(numbers.values)] = Meaning.UNQUANTIFIED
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
    drop_words(column, values, unreadable, log)
    log.lose(above & np.isnan(values), "above a limit that is not given", "write them as >LIMIT to use them")
    if kind == COUNT:
        settings = settings.but(negative_is_limit=False)
    coded = drop_gaps(column, values, below | above, settings, log)
    meant = (meaning < Meaning.GAP) & ~coded & (unreadable | above | ~np.isnan(values))
    if len(garbled := np.flatnonzero(unreadable & log.lost)):
        values[garbled], below[garbled] = first_numbers(column.take(garbled))
    if settings.negative_is_limit:
        values, below = np.abs(values), below | (values < 0)
    elif settings.negative_is_limit is None:
        check_negatives(column, np.where(below, np.nan, values), log)
    values, unit, factors = in_one_unit(around, values, numbers.unit, from_limit, settings.unit, log)
    name = split_unit(column.name)[0]
    if (bare := below & np.isnan(values) & log.kept).any():
        values[bare] = _lowest_detection(values[log.kept & ~below], values[log.kept & below], quantity or name, unit)
        log.change(bare & ~np.isnan(values), "a non-detect with no limit, taken to lie under the lowest detection")
        log.drop(np.isnan(values), "not detected or not determined, with no limit given", "write them as <LIMIT")
        if not log.kept.any():
            raise NoReadings(f"{table.file} has only non-detects with no limit in {name}; write them as <LIMIT.")
        meant |= bare & log.kept
    above &= ~below
    for rows, reason in zip((below, above), reasons(factor := settings.detection_limit_factor), strict=True):
        log.change(rows, reason)
    errors = None
    if of_errors:
        scales = in_one_unit(around, np.ones(len(values)), numbers.unit, from_limit, settings.unit, replace(log))[0]
        errors = read_errors(table, *of_errors, settings, log, below | above, unit, scales)
    sizes = read_sizes(table, of_sizes, values, below | above, settings, log) if kind == COUNT else None
    return Measurements(
        values=substituted(values, below, factor) if sizes is None else values / sizes,
        limits=np.where(below | above, values, np.nan),
        above=above,
        name=name,
        unit=unit,
        quantity=quantity,
        column=index,
        rejected=meaning == Meaning.REJECTED,
        meant=meant,
        unit_factors=factors,
        detection_limit_factor=factor,
        errors=errors,
        kind=kind,
        sizes=sizes,
        covariates=read_covariates(table, of_covariates, settings, log),
    )


def _drop_by_flags(meaning: NDArray[np.int8], log: RowLog) -> NDArray[np.int8]:
    for each, reason in NO_SAMPLE.items():
        log.drop(meaning == each, reason)
    log.drop(meaning == Meaning.SUPERSEDED, "not the result that the laboratory reports")
    log.drop(meaning == Meaning.REJECTED, REJECTED, "to use them, list their code in reading.codes")
    log.drop(meaning == Meaning.GAP, CODED_GAP)
    return meaning


def _choose(
    table: Table, position: tuple[int, ...], taken: tuple[int, ...], settings: ReadingSettings
) -> tuple[Table, int]:
    """The z of the geometry serves when it is asked for, or when there is nothing else."""
    wants_z = str(settings.value).lower() == "z" and not find_name("z", table.names)
    has_z = table.points is not None and not np.isnan(table.points[:, 2]).all()
    index = None if wants_z and has_z else value_column(table, position, taken, settings)
    is_height = has_z if index is None else table.points is not None and table.names[index] == "ele"
    if is_height and settings.value is None:
        _refuse_unread_numbers(table, "z" if index is None else "ele")
    if index is not None:
        return table, index
    if table.points is None or not has_z:
        others = [at for at in range(len(table.columns)) if at not in (*position, *taken)]
        if len(noted := [at for at in others if matches(table.columns[at].text(), _NOTED).all()]) == 1:
            return table, noted[0]  # so that its rows are reported one by one
        if len(worded := [at for at in others if not is_label(table.names[at]) and table.columns[at].cell(0)]) == 1:
            return table, worded[0]
        raise InputError(f"{table.file} has no column of measurements beside its positions; name one with --value.")
    return replace(table, columns=(*table.columns, Column("z", pa.array(table.points[:, 2])))), len(table.columns)


def _refuse_unread_numbers(table: Table, height: str) -> None:
    """A receiver gives every point a height, so the measurements may be in a text beside it."""
    for column in (each for each in table.columns if not could_be_measured(each) or headings.NAME(each.name)):
        is_name = any(kind(column.name) for kind in (headings.NAME, headings.SITE, headings.IDENTIFIER))
        if matches(column.text(), _A_NUMBER.format("" if is_name else "?")).mean() > 0.5:
            raise InputError(
                f"{table.file} has numbers in {column.name}, such as {column.cell(0)[:60]!r}, that are in no column of "
                f"their own; write them as NAME = VALUE, or map the heights with --value {height}."
            )


def _lowest_detection(detected: Floats, limits: Floats, name: str, unit: str | None) -> float:
    """Or else the highest limit. NaN for a level or a temperature, of which ND says that there are no data."""
    if headings.LEVEL(name) or (unit and is_level(unit)) or (detected < 0).any():
        return np.nan
    return float(detected[detected > 0].min() if (detected > 0).any() else np.fmax.reduce(limits))
