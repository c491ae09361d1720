"""Which sample a row is of, beyond its site, date and depth: its fraction, its number, and whether it is a duplicate.

The words outside English are model-written.
"""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from krigeflow.arrays import Bools, Tags
from krigeflow.survey.files.sources import Source
from krigeflow.survey.numbers.numerals import could_be_measured
from krigeflow.survey.reading import PlacedTable, place_file
from krigeflow.survey.rows.pooling import chosen_columns
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.sites.lookup import name_key
from krigeflow.survey.table import Column, folded, matches
from krigeflow.survey.text import headings
from krigeflow.survey.text.headings import Heading, Mention
from krigeflow.survey.text.names import words
from krigeflow.survey.text.spellings import MISSING

FRACTIONS = ("", "total", "dissolved", "suspended")
UNSTATED, TOTAL, DISSOLVED, SUSPENDED = range(4)

_FRACTION_WORDS = {
    TOTAL: r"tot(al\w*|aal)?|gesamt\w*|(un|non |not |no )filt\w+|ungefiltert|(eau )?brute",
    DISSOLVED: r"diss?(olved)?|soluble|(field |lab )?filt(ered|riert|ree?|rad[ao]|rat[ao])|gefilterd|gefiltert|"
    r"geloe?st|dissou(s|te?)|disuelt[ao]|disciolt[ao]|dissolvid[ao]|opgelost",
    SUSPENDED: r"suspended|particulate|partikulae?r|particulaire",
}
_FRACTION_CODES = {TOTAL: "t|n|no|false|u", DISSOLVED: "d|f|y|yes|true"}  # under a heading of fractions
_FRACTION = Mention(r"fra[ck]+[ct]i\w+ filt\w+ dissolved")
_DUPLICATE_WORDS = r"dupe?s?\d*|dupli[ck]\w+|duplo|doublon|doppel\w+|repli[ck]\w+|split|rep ?[2-9]"
_DUPLICATE = Mention(r"dupe? dupli[ck]\w+ duplo doublon doppel\w+ replicate rep")
_KIND = Mention(r"type typ tipo kind \w*art soort qc qa qaqc purpose category")
_SAMPLE_NUMBER = Heading(
    "sample samp proben? echantillon muestra amostra campione monster",
    "id identifier code name no nr num number nummer numero field sys client de",
)


def place_with_samples(source: Source, settings: ReadingSettings) -> PlacedTable:
    """With the tags `fraction`, `duplicate` and `number`. The last is 0 for a row that names no sample."""
    file = place_file(source, settings)
    table, log, name = file.table, file.placed.log, PurePath(source.path).stem
    in_name = fraction_in(re.sub(r"(?i)[a-z]*filt[a-z]*", "", name))  # a file is as often filtered in a spreadsheet
    fraction, number = np.full(len(table.lines), in_name, np.int8), np.zeros(len(table.lines), np.int8)
    duplicate = np.full(len(table.lines), _DUPLICATE(name))
    taken, log.is_delivery = {at for at, _ in log.roles} | chosen_columns(table, settings), True
    for at, column in enumerate(table.columns):
        if at in taken or column.joined:
            continue
        if (found := _fractions(column)) is not None:
            fraction = np.where(found > UNSTATED, found, fraction)
            log.use("fraction", at)  # each is a variable of its own here, so several in a file are no fault
        elif _SAMPLE_NUMBER(column.name):
            texts, place = column.distinct()
            hashes = pd.util.hash_array(np.array([*map(name_key, texts.to_pylist())], object)).view(np.int64)
            number = np.where(matches(texts, MISSING), 0, hashes)[place]
        duplicate |= _duplicates(column)
    return replace(file, tags={"fraction": fraction, "duplicate": duplicate.astype(np.int8), "number": number})


def fraction_in(name: str) -> int:
    """Of a heading, an analyte or a file, as in `Lead, dissolved`."""
    return next((each for each, said in _FRACTION_WORDS.items() if re.search(rf"\b({said})\b", words(name))), UNSTATED)


def _fractions(column: Column) -> Tags | None:
    """None unless the column holds nothing but fractions."""
    if could_be_measured(column):
        return None
    texts, place = column.distinct()
    texts, found = folded(texts), np.zeros(len(texts), np.int8)
    is_named = _FRACTION(column.name) or column.role == "kind"
    for fraction, said in reversed(_FRACTION_WORDS.items()):
        found[matches(texts, rf"(\w+ )?({said})\b.*" if is_named else rf"({said})( recoverable)?\.?")] = fraction
    for fraction, codes in _FRACTION_CODES.items() if _FRACTION(column.name) else ():
        found[matches(texts, codes)] = fraction
    is_analyte = column.role == "quantity" or headings.QUANTITY(column.name)
    is_plain = (found > UNSTATED) | matches(texts, MISSING)
    return found[place] if found.any() and (is_named or not is_analyte) and is_plain.all() else None


def _duplicates(column: Column) -> Bools | bool:
    is_named = _DUPLICATE(column.name)
    if could_be_measured(column) and not is_named:
        return False
    texts, place = column.distinct()
    if not is_named:  # a remark may speak of a duplicate, and FD may be someone's initials
        marks = _DUPLICATE_WORDS + r"|f[dr] ?\d*" * bool(_KIND(column.name) or _SAMPLE_NUMBER(column.name))
        around = (
            (r"(.*\W)?", r"(\W.*)?")
            if _SAMPLE_NUMBER(column.name) or _KIND(column.name)
            else (r"(\w+ )?", r"( sample| of \S+)?")
        )
        return np.asarray(matches(folded(texts), f"({marks})".join(around))[place])
    # Replicates are numbered from 1, while a 1 under `duplicate` says yes.
    first = "|1|a" * words(column.name).startswith("rep")
    return np.asarray(~matches(folded(texts), f"{MISSING}|n|no|nein|non|false|f|0|original|primary{first}")[place])
