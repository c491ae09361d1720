"""Counts, with the trials or the effort that each is out of."""

from collections.abc import Iterator

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError
from krigeflow.survey.numbers.numerals import read_numbers
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table


def faults(counts: Floats, sizes: Floats, are_trials: bool) -> Iterator[tuple[Bools, str]]:
    """Each way in which a row can be impossible, and the rows that are."""
    yield ~(counts >= 0) | (counts % 1 != 0), "a count that is negative or no whole number"
    yield ~((sizes > 0) & np.isfinite(sizes)), f"{'trials' if are_trials else 'an effort'} of 0 or less, or none"
    yield are_trials & (sizes % 1 != 0), "trials that are no whole number"
    yield are_trials & (counts > sizes), "more cases than trials"


def read_sizes(
    table: Table, index: int | None, counts: Floats, censored: Bools, settings: ReadingSettings, log: RowLog
) -> Floats:
    """Without a column, each count has an effort of 1."""
    sizes = np.ones(len(counts)) if index is None else read_numbers(table, index, settings).values
    log.use("effort" if settings.trials is None else "trials", index)
    with np.errstate(invalid="ignore"):
        for rows, fault in [
            (censored, "a count that is only a limit"),
            *faults(counts, sizes, settings.trials is not None),
        ]:
            if (rows & log.kept).any():
                raise InputError(
                    f"{table.file} has {fault} on {log.where(rows & log.kept)}; correct it, or leave the count empty."
                )
    return np.where(sizes > 0, sizes, np.nan)
