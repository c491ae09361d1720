"""What a laboratory's other columns say of a value: below or above a limit, or rejected, and the limit itself."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.survey.numbers.numerals import could_be_measured, read_numbers
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, matches
from krigeflow.survey.text import headings
from krigeflow.survey.text.spellings import LIMIT, MISSING, NOT_DETECTED, REJECTED
from krigeflow.survey.values.companions import Companions

_BELOW_SIGN, _ABOVE_SIGN = rf"[<≤]=? ?(?:{LIMIT}|[a-z])?", r"[>≥]=? ?[a-z]{0,4}"
_BELOW_PHRASE = (
    r".*(?:not[ _]detect|non[- _]?detect|undetect|below .*(?:limit|detect|quantif)|less than|detected not quantif|"
    r"nicht nachw|non detect|no detectado).*"
)
_ABOVE_PHRASE = r".*(?:above .*(?:quantif|range)|greater than).*"
_YES, _NO = r"y|yes|t|true|1|ja?|oui|si", r"n|no|f|false|0|nein|non"
_MEANS_DETECTED = headings.Mention(r"detect detected detection detects")
_MEANS_CENSORED = headings.Mention(r"non not below under nondetect\w* nd bdl cen censor\w*")
_SHORT = 5  # characters: a column of signs holds nothing longer


@dataclass(frozen=True, eq=False)
class Qualifiers:
    below: Bools
    above: Bools
    rejected: Bools
    columns: tuple[int, ...]


def read_qualifiers(around: Companions, log: RowLog) -> Qualifiers:
    table = around.table
    found = {at: marks for at in around.free if (marks := _marks(table.columns[at])) is not None}
    # A sign is written before its number, and a letter after it.
    signs_only = all(matches(table.columns[at].distinct()[0], "[<>=]?").all() for at in found)
    own = around.own(list(found), usually_before=signs_only)
    if not own:
        for at in (at for at, marks in found.items() if len(found) == 1 and (marks[0] & log.kept).any()):
            value = table.label(around.value)
            log.warn(
                f"{table.label(at)} marks non-detects, but was taken to belong to another column than {value}; "
                f"if it belongs to {value}, name it {value}_flag"
            )
    none = np.zeros((3, len(table.lines)), dtype=bool)
    below, above, rejected = np.any([none, *(found[at] for at in own)], axis=0)
    return Qualifiers(below=below, above=above & ~below, rejected=rejected, columns=tuple(found))


def limit_columns(around: Companions) -> list[int]:
    """The value's detection limits, the reporting limit first. A legal limit is none of them."""
    table = around.table
    limits = [
        at
        for at in around.free
        if headings.LIMIT(name := table.names[at])
        and (headings.DETECTION_LIMIT(name) or name.lower() == "limit" or around.is_named_after_value(at))
        and not (headings.UNIT(name) or _MEANS_CENSORED(name))
        and could_be_measured(table.columns[at])
    ]
    return sorted(around.own(limits), key=lambda at: not headings.REPORTING_LIMIT(table.names[at]))


def read_limits(around: Companions, settings: ReadingSettings) -> Floats:
    """NaN where no column gives one."""
    limits = np.full(len(around.table.lines), np.nan)
    for at in limit_columns(around):
        given = read_numbers(around.table, at, settings).values
        limits = np.where(np.isnan(limits) & (given > 0), given, limits)
    return limits


def _marks(column: Column) -> Bools | None:
    """Three rows of marks: below, above and rejected. None if this is no column of qualifiers."""
    texts, place = column.distinct()
    below, above = matches(texts, _BELOW_SIGN), matches(texts, _ABOVE_SIGN)
    name, rejected = column.name, np.zeros(len(texts), dtype=bool)
    if not (headings.QUALIFIER(name) or (headings.LIMIT(name) and _MEANS_CENSORED(name))):
        # A letter alone could be a crew or a soil, but a sign or a whole phrase is plain under any heading.
        below |= matches(texts, r"not[ _]detected|non[- _]?detect|below (?:\w+ )?limit")
        if not (below | above).any() or (len(texts) > 20 and not matches(texts, f".{{0,{_SHORT}}}").all()):
            return None
    elif matches(texts, f"{_YES}|{_NO}|{MISSING}").all() and (_MEANS_CENSORED(name) or _MEANS_DETECTED(name)):
        below = matches(texts, _YES if _MEANS_CENSORED(name) else _NO)
    else:
        codes = r"(?:[\w<>*+-]{1,3}[ ,;/|]+)*(?:%s)(?:[ ,;/|]+[\w*+-]{1,3})*"
        below |= matches(texts, codes % f"{NOT_DETECTED}|<|{LIMIT}") | matches(texts, _BELOW_PHRASE)
        below |= matches(texts, r"< ?[\d.,]+") | (matches(texts, "left") & _MEANS_CENSORED(name))
        above |= matches(texts, codes % "GT|>") | matches(texts, _ABOVE_PHRASE)
        rejected = matches(texts, codes % REJECTED) | matches(texts, "reject(?:ed)?")
    return np.array([below, above, rejected])[:, place]
