"""Cells that hold no reading: words, and numbers that stand for something else."""

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError, NoReadings
from krigeflow.survey.codes.books import Meaning
from krigeflow.survey.numbers.sentinels import coded_values
from krigeflow.survey.row_log import CODED_GAP, NO_VALUE, RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, matches

_FEW_LIMITS = 5  # different negative numbers
_NEAR_ZERO = 0.2  # of the smallest of them: values that pass through zero, as temperatures do, take finer steps


def drop_words(column: Column, values: Floats, unreadable: Bools, log: RowLog) -> None:
    if not (unreadable := unreadable & log.kept).any():
        return
    remedy = f"correct cells such as {column.cell(int(np.argmax(unreadable)))[:40]!r}, or declare them with --missing"
    # Losing many numbers to a notation would bias the map; a word for a gap loses nothing.
    garbled = unreadable & matches(column.text(), r".*\d.*")
    is_much = garbled.sum() > max(1, 0.1 * log.kept.sum()) or not (log.kept & ~np.isnan(values)).any()
    if is_much and not (log.is_delivery and garbled.any()):
        raise InputError(
            f"{log.file}: {column.name} holds no number on {log.where(unreadable)}; {remedy}, "
            "choose another column with --value, or give --kind class."
        )
    log.lose(unreadable, "an unreadable value", remedy)
    log.lose(log.kept & is_much, "in a file with many unreadable values")


def first_numbers(column: Column) -> tuple[Floats, Bools]:
    """What cells such as `480 (dil.)` most likely say, and whether they say "below". Only the limits are held to it."""
    parts = column.text().to_pandas().str.extract(r"^(\D*?)(-?\d+(?:[ ,.]\d{3}(?=[,.]\d))*(?:[.,]\d+)?)")
    numbers = parts[1].str.replace(r"[ ,.](?=.*[,.])", "", regex=True).str.replace(",", ".")
    return numbers.astype(float).to_numpy(), parts[0].str.contains("[<≤]", na=False).to_numpy(bool)


def drop_gaps(column: Column, values: Floats, censored: Bools, settings: ReadingSettings, log: RowLog) -> Bools:
    """Returns the rows that hold a code for a gap."""
    if log.is_empty:
        why = "; ".join(dict.fromkeys(note.reason for note in log.notes if note.action == "dropped"))
        raise NoReadings(f"{log.file} has no usable value in {column.name} ({why}); check --value and --where.")
    log.drop(np.isnan(values) & ~censored, NO_VALUE)
    # A limit of 9999 is a limit, and the user may vouch for a number.
    is_sure = (censored & (values > 0)) | (column.meanings == Meaning.READING)
    coded = coded_values(np.where((log.kept | log.lost) & ~is_sure, values, np.nan), settings)
    if len(odd := np.flatnonzero(coded.doubtful if coded.doubtful.any() else coded.lone)):
        cell = column.cell(odd[0])
        remedy = (
            f"give --missing={cell} if it marks a gap, or --set 'reading.codes.{column.name}.reading={cell}' if not"
        )
        if coded.doubtful.any():
            raise InputError(
                f"{log.file}: {cell} stands out in {column.name}, on {log.where(coded.doubtful)}; {remedy}."
            )
        log.lose(coded.lone, "most likely a missing-value code", remedy)
    log.drop(coded.gaps, CODED_GAP)
    if log.is_empty:
        held = f"missing-value codes ({values[coded.gaps][0]:.10g})" if coded.gaps.any() else "missing values"
        raise NoReadings(f"{log.file} has nothing but {held} in {column.name}; choose another column with --value.")
    return coded.gaps


def check_negatives(column: Column, values: Floats, log: RowLog) -> None:
    """Refuses a few repeated negative numbers among values that do not pass through zero."""
    negative, others = log.kept & (values < 0), np.unique(values[log.kept & (values >= 0)])
    distinct = np.unique(values[negative])
    if not (0 < len(distinct) <= min(_FEW_LIMITS, negative.sum() - 1) and len(others)):
        return
    near, each = _NEAR_ZERO * -distinct[-1], negative.sum() / len(distinct)
    has_fine_steps = np.diff(others).min(initial=np.inf) < near
    if others[0] >= (near if each >= 2 else -distinct[0]) or (each > 2 and has_fine_steps):
        raise InputError(
            f"{log.file}: the negative numbers in {column.name}, on {log.where(negative)}, may be codes; give --set "
            f"reading.negative_is_limit=true if they are detection limits, --missing={distinct[0]:.10g} if they mark "
            "gaps, or --set reading.negative_is_limit=false if they are values."
        )
