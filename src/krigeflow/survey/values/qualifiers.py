"""What the codes beside a value say of it, and its limit."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError
from krigeflow.survey.codes.books import Meaning, general, recognise
from krigeflow.survey.numbers.numerals import could_be_measured, read_numbers
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, folded, matches
from krigeflow.survey.text import headings
from krigeflow.survey.values.companions import Companions

_CENSORED = (Meaning.BELOW, Meaning.UNQUANTIFIED, Meaning.ABOVE)
_FEW_MARKS = 6


def read_qualifiers(around: Companions, values: Floats, log: RowLog) -> NDArray[np.int8]:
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
        gravest[:] = np.where(~np.isnan(values) & (in_cell != Meaning.GAP), 0, in_cell)
    used = [at for at in found if at in own or at not in flags]
    for at in used:
        gravest = np.maximum(gravest, found[at])
    open_rows = log.kept & (gravest < Meaning.GAP) & ~np.isnan(values)
    for at in around.free:
        column = replace(table.columns[at], name=table.label(at))
        unknown = open_rows & (found[at] == Meaning.UNKNOWN if at in used else False)
        unknown |= (are_limits := _marks_of_limits(column, values, open_rows & (gravest <= Meaning.READING)))
        if unknown.any():
            _settle_unknown(
                column,
                unknown,
                bool(are_limits.any()) or (column.role == "codes" and bool(recognise(table.names))),
                log,
            )
    log.use("codes", *used)
    log.use("another value's codes", *(at for at in found if at not in used))
    return gravest


def _marks_of_limits(column: Column, values: Floats, rows: Bools) -> Bools:
    """The rows of an unknown letter that stands beside one or two numbers only, while all the others vary."""
    texts, place = column.distinct() if not column.is_numeric else ((), None)
    rows = rows & (values > 0)
    for mark in np.flatnonzero(matches(texts, "[a-z*#]{1,3}")) if 1 < len(texts) <= _FEW_MARKS else ():
        own = rows & (place == mark) & (True if column.meanings is None else column.meanings <= Meaning.UNKNOWN)
        others = values[rows & (place != mark)]
        if own.sum() >= 5 and len(np.unique(values[own])) <= 2 < len(others) / 2 < len(np.unique(others)):
            return np.asarray(own)
    return np.zeros(len(values), bool)


def _settle_unknown(column: Column, rows: Bools, matters: bool, log: RowLog) -> None:
    """A mark under any other heading than one of codes is taken for a remark, and so is a status in plain words."""
    doubted = rows & (general().words.look_up(folded(column.text())) == Meaning.UNKNOWN)
    log.lose(doubted, f"marked as doubtful in {column.name}", "to use them, list their code in reading.codes")
    if not (rows := rows & ~doubted).any():
        return
    codes, setting = column.take(np.flatnonzero(rows)).labels(), re.sub(r"[.=]", "_", column.name)
    text = (
        f"{column.name} looks like a flag, a status or a sample type, but the meaning of {codes.commonest()} on "
        f"{log.where(rows)} is unknown; give it as in --set 'reading.codes.{setting}.reading={codes.names[0][:40]}', "
        "with below, above, rejected, blank or spike in place of reading as fits"
    )
    are_words = all(re.search("[a-z]{3}", name) for name in codes.names) and not headings.QUALIFIER(column.name)
    if matters or (column.role == "codes" and not are_words):
        raise InputError(f"{log.file}: {text}.")
    log.warn(text)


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
