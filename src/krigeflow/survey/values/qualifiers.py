"""What the codes beside a value say of it, and its limit."""

import re

import numpy as np
from numpy.typing import NDArray

from krigeflow.arrays import Bools, Floats
from krigeflow.survey.codes.books import Meaning
from krigeflow.survey.numbers.numerals import could_be_measured, read_numbers
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, matches
from krigeflow.survey.text import headings
from krigeflow.survey.values.companions import Companions

_CENSORED = (Meaning.BELOW, Meaning.UNQUANTIFIED, Meaning.ABOVE)


def read_qualifiers(around: Companions, is_number: Bools, log: RowLog) -> NDArray[np.int8]:
    """Each row's gravest `Meaning`, by the value's own cell and by the columns of codes that belong to it."""
    table = around.table
    found = {at: meanings for at in around.free if (meanings := table.columns[at].meanings) is not None}
    # A status is the whole row's, but in a table of several values a flag is that of one of them.
    flags = [at for at in found if headings.QUALIFIER(table.names[at]) or np.isin(found[at], _CENSORED).any()]
    # A sign is written before its number, and a letter after it.
    signs_only = all(matches(table.columns[at].distinct()[0], "[<>=]?").all() for at in flags)
    own = around.own(flags, usually_before=signs_only)
    if not own and len(flags) == 1 and (found[flags[0]][log.kept] > Meaning.READING).any():
        value = table.label(around.value)
        log.warn(
            f"{table.label(flags[0])} marks non-detects or rejected results, but was taken to belong to another column "
            f"than {value}; if it belongs to {value}, name it {value}_flag"
        )
    gravest = np.zeros(len(table.lines), np.int8)
    if (in_cell := table.columns[around.value].meanings) is not None:
        gravest[:] = np.where(is_number & (in_cell != Meaning.GAP), 0, in_cell)
    used = [at for at in found if at in own or at not in flags]
    for at in used:
        gravest = np.maximum(gravest, found[at])
    for at in used:
        unknown = (found[at] == Meaning.UNKNOWN) & log.kept & (gravest < Meaning.GAP)
        if unknown.any():
            _warn_of_unknown(table.columns[at], table.label(at), unknown, log)
    log.use("codes", *used)
    log.use("another value's codes", *(at for at in found if at not in used))
    return gravest


def _warn_of_unknown(column: Column, name: str, rows: Bools, log: RowLog) -> None:
    codes, setting = column.take(np.flatnonzero(rows)).labels(), re.sub(r"[.=]", "_", name)
    log.warn(
        f"{name} looks like a flag, a status or a sample type, but the meaning of {codes.commonest()} is unknown, so "
        f"{log.where(rows)} counted as ordinary; give it as in --set 'reading.codes.{setting}.rejected="
        f"{codes.names[0][:40]}', with reading, below, above, blank or spike in place of rejected as fits, or select "
        "rows with --where"
    )


def read_limits(around: Companions, settings: ReadingSettings, log: RowLog) -> Floats:
    """NaN where no column gives one. A reporting limit comes first, and a legal limit is none."""
    table = around.table
    columns = [
        at
        for at in around.free
        if headings.LIMIT(name := table.names[at])
        and (headings.DETECTION_LIMIT(name) or name.lower() == "limit" or around.is_named_after_value(at))
        and not (headings.UNIT(name) or table.columns[at].role)
        and could_be_measured(table.columns[at])
    ]
    columns = sorted(around.own(columns), key=lambda at: not headings.REPORTING_LIMIT(table.names[at]))
    limits = np.full(len(table.lines), np.nan)
    for at in [at for at in table.with_role("limit") if at in around.free] + columns:
        given = read_numbers(table, at, settings).values
        limits = np.where(np.isnan(limits) & (given > 0), given, limits)
        log.use("limit", at)
    return limits
