"""Each reading's own standard error."""

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError
from krigeflow.survey.numbers.numerals import read_numbers
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table
from krigeflow.survey.text.names import split_unit
from krigeflow.survey.values.units import Unit, is_unit


def read_errors(
    table: Table, index: int, settings: ReadingSettings, log: RowLog, censored: Bools, unit: str | None, factors: Floats
) -> Floats:
    """In `unit`. A censored reading needs none.

    Args:
        factors: what each row's value was multiplied by, and so its error too, unless that has a unit of its own.
    """
    column, numbers = table.columns[index], read_numbers(table, index, settings)
    log.use("error", index)
    errors = np.where(censored & np.isnan(numbers.values), 0.0, numbers.values)
    if (bad := log.kept & ~((errors >= 0) & np.isfinite(errors))).any():
        raise InputError(
            f"{table.file} has a negative or missing error in {table.label(index)}, on {log.where(bad)}; give each "
            "reading a standard error of 0 or more."
        )
    if not ((own := column.unit or split_unit(column.name)[1] or numbers.unit) and is_unit(own)):
        return errors * factors
    if Unit.of(own).kind != Unit.of(unit or own).kind or (own == "%") != (unit == "%"):
        raise InputError(f"{table.file} has {table.label(index)} in {own}; give the errors in the unit of the values.")
    return errors * Unit.of(own).factor_to(Unit.of(unit or own))
