"""What kind of thing a column records: an amount, a presence, a class or a count."""

import re
from dataclasses import dataclass, field
from hashlib import sha256

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.errors import InputError, NoReadings
from krigeflow.survey.numbers.numerals import Numbers
from krigeflow.survey.row_log import NO_VALUE, RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, folded, matches
from krigeflow.survey.text.names import label_key
from krigeflow.survey.text.spellings import MISSING

AMOUNT, PRESENCE, CLASS, COUNT = "amount", "presence", "class", "count"
MOST_CLASSES = 50

_YES, _NO = r"y|yes|t|true|present|presence|1(\.0*)?", r"n|no|f|false|absent|absence|0(\.0*)?"
_LIKE_A_NUMBER = r"[<>≤≥~±\-+(\s]*[.,]?\d.*"


@dataclass(frozen=True, eq=False)
class Words:
    """A column of presences or classes."""

    kind: str
    values: Floats  # 1 or 0; or a number that stands for the class in any file. NaN where the cell is empty
    names: dict[float, str] = field(default_factory=dict)


def read_words(column: Column, numbers: Numbers | None, settings: ReadingSettings, log: RowLog) -> Words | None:
    """None if the column is one of numbers. `numbers` are None if the settings say that it is not."""
    if numbers is not None and not (numbers.unreadable & log.kept).any():
        return None
    texts, place = column.distinct()

    def are(pattern: str) -> Bools:
        return np.asarray(matches(folded(texts), pattern)[place])

    declared = [re.escape(each.lower() if isinstance(each, str) else f"{each:.12g}") for each in settings.missing]
    gaps = are("|".join([MISSING, *(rf"{each}(\.0*)?" for each in declared)]))
    yes, no, rows = are(_YES), are(_NO), log.kept & ~gaps
    if numbers is not None and (not rows.any() or are(r"t|0(\.0*)?")[rows].all()):  # as of rain, where T is a trace
        return None
    if settings.kind == PRESENCE or (numbers is not None and (yes | no)[rows].mean() > 0.9):
        log.lose(rows & ~(yes | no), "neither present nor absent", "write 1 or 0, or yes or no")
        return Words(PRESENCE, np.select([yes & ~gaps, no & ~gaps], [1.0, 0.0], np.nan))
    labels = column.labels()
    names = [re.sub(r"^(-?\d+)\.0*$", r"\1", name) for name in labels.names]
    codes = [float(int.from_bytes(sha256(label_key(name).encode()).digest()[:6])) for name in names]
    values = np.where(gaps & ~are("none|nil"), np.nan, np.array([*codes, np.nan])[labels.index])
    if numbers is not None:  # a laboratory's words, such as ND or dry, are no classes, and neither is one word alone
        are_names = numbers.unreadable & ~are(_LIKE_A_NUMBER) & (column.meanings is None or column.meanings == 0)
        if np.isfinite(numbers.values[rows]).any() or are_names[rows].mean() < 0.3 or not np.ptp(values[rows]):
            return None
    return Words(CLASS, values, dict(zip(codes[::-1], names[::-1], strict=True)))


def drop_empty(column: Column, words: Words, log: RowLog) -> None:
    log.drop(np.isnan(words.values), NO_VALUE)
    if log.is_empty:
        raise NoReadings(f"{log.file} has no usable value in {column.name}; choose another column with --value.")
    first = np.sort(np.unique(words.values[log.kept], return_index=True)[1])
    if len(first) > MOST_CLASSES:
        row = np.flatnonzero(log.kept)[first[MOST_CLASSES]]
        raise InputError(
            f"{log.file}: {column.name} holds {len(first):,} classes, and at most {MOST_CLASSES} are mapped; "
            f"{column.cell(row)[:40]!r} on line {log.lines[row]} is one too many. Merge some, or choose another column "
            "with --value."
        )


def coded_classes(values: Floats, names: dict[float, str]) -> tuple[Floats, dict[int, str]]:
    """The codes that a map gives them: their own, if they are small whole numbers, or else from 1 in order of name."""
    present, place = np.unique(values, return_inverse=True)
    if len(present) > MOST_CLASSES:
        raise InputError(f"The files hold {len(present):,} classes, and at most {MOST_CLASSES} are mapped; merge some.")
    called = [names[each] for each in present.tolist()]
    if all(name.isdecimal() and name == str(int(name)) and int(name) < 255 for name in called):
        codes = list(map(int, called))
    else:
        ordered = sorted(called, key=lambda name: re.sub(r"\d+", lambda found: found[0].zfill(20), label_key(name)))
        codes = [ordered.index(name) + 1 for name in called]
    return np.array(codes, float)[place], dict(sorted(zip(codes, called, strict=True)))


def are_ones_and_zeros(values: Floats) -> bool:
    return bool(len(values) and values.min() == 0 and values.max() == 1 and not (values % 1).any())
