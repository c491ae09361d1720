"""The survey's own columns of covariates, such as each station's height."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.survey.numbers.numerals import read_numbers
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table


def read_covariates(table: Table, indices: tuple[int, ...], settings: ReadingSettings, log: RowLog) -> Floats | None:
    """A column for each; NaN where a cell is empty."""
    columns = [read_numbers(table, index, settings).values for index in indices]
    for index, values in zip(indices, columns, strict=True):
        if log.kept.any() and np.isnan(values[log.kept]).all():
            raise InputError(f"{table.file} has no numbers in {table.label(index)}; take it out of covariate_columns.")
    return np.column_stack(columns) if columns else None
