"""Which columns hold codes, and what each row's code means."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from krigeflow.arrays import Bools
from krigeflow.settings_group import suggest
from krigeflow.survey.codes.books import Book, Meaning, general, recognise
from krigeflow.survey.numbers.numerals import could_be_measured
from krigeflow.survey.numbers.tidying import sample
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Cells, Column, Table, folded, matches
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import find_name, key
from krigeflow.survey.text.spellings import MISSING

NO_SAMPLE = {Meaning.BLANK: "a blank", Meaning.SPIKE: "a spiked sample", Meaning.CONTROL: "a control sample"}

_USUAL = 0.6  # of the rows have one cell in a column of flags; crews and classes are spread more evenly
_FEW = 12  # different codes


def with_meanings(table: Table, settings: ReadingSettings) -> Table:
    """The table with its format's roles, with the meaning of every code, and with blanks and spikes set aside."""
    export = recognise(table.names)
    own = {at: _own_book(codes) for name, codes in settings.codes.items() for at in find_name(name, table.names)}
    columns, aside = [], dict(table.set_aside)
    for at, column in enumerate(table.columns):
        column = replace(column, role=column.role or (export.role_of(column.name) if export else None))
        column = _read(column, own.get(at), export.book_for(column.name) if export else None)
        columns.append(column)
        if column.meanings is None or (column.role != "codes" and _holds_values(column)):
            continue
        for meaning, reason in NO_SAMPLE.items():
            if (rows := column.meanings == meaning).any():
                aside[reason] = aside.get(reason, False) | rows
    absent = tuple(
        f"reading.codes names {name}, which is none of its columns; {suggest(name, table.names[:40])}"
        for name in settings.codes
        if not find_name(name, table.names)
    )
    return replace(table, columns=tuple(columns), set_aside=aside, warnings=table.warnings + absent)


def _own_book(codes: Mapping[Any, tuple[str, ...]]) -> Book:
    spelled = {meaning: folded(pa.array(each, pa.string())).to_pylist() for meaning, each in codes.items() if each}
    return Book({Meaning[meaning.upper()]: "|".join(map(re.escape, each)) for meaning, each in spelled.items()})


def _holds_values(column: Column, may_be_codes: bool = False) -> bool:
    """Numbers, unless they `may_be_codes` and are just a few small whole ones."""
    if column.role == "value" or headings.RESULT(column.name):
        return True
    texts = sample(column).distinct()[0]
    is_coded = may_be_codes and len(texts) <= _FEW and matches(texts, rf"-?\d\d?|[^-<>\d].*|[<>]|{MISSING}").all()
    is_symbol = len(key(column.name)) <= 2 and key(column.name) not in ("qa", "qc")  # Q is a flow, Nd a metal
    return could_be_measured(column) and (is_symbol or not is_coded)


def _read(column: Column, own: Book | None, documented: Book | None) -> Column:
    """The user's codes come first, then the format's, then those that the heading suggests, then plain words."""
    name, known = column.name, general()
    is_open = not (column.role or headings.CIRCUMSTANCE(name) or headings.PROPER(name))
    headed = [book for book in known.books if is_open and (book.is_for(name) or (book.hints and book.hints(name)))]
    if headings.LIMIT(name) or headings.UNIT(name):  # `below_limit` is a flag, but `detection_limit` is none
        is_open, headed = False, [book for book in headed if book.strict and book.is_for(name)]
    has_book = bool(own or documented or headed)
    if not (has_book or _has_words(column)):
        return column
    if holds_values := (documented is None or column.role == "value") and _holds_values(column, has_book):
        headed = [known.values]
        if not (own or documented or _has_words(column)):
            return column
    texts, place = column.distinct()
    texts = folded(texts)
    empty = matches(texts, MISSING)
    counts = np.bincount(place, minlength=len(texts))
    usual = empty if counts[empty].sum() >= _USUAL * len(place) else counts >= _USUAL * len(place)
    if is_open and not (headed or documented or headings.GROUPING(name) or headings.SITE(name)):
        headed = [book for book in known.books if book.by_cells and _fills(book, texts, empty, usual)]
    books = [own, documented, *(headed if holds_values or not documented or documented.extends else ())]
    books += [] if headings.PROPER(name) else [known.words, None if headings.SITE(name) else known.colours]
    found = np.zeros(len(texts), np.int8)
    for book in filter(None, books):
        found = np.where(found > 0, found, book.look_up(texts))
    if not holds_values:
        unknown = (found == 0) & ~empty
        if not (own or documented):
            unknown &= (is_open or bool(headed)) and _doubted(name, headed, texts, found, empty, usual)
        found[unknown] = Meaning.UNKNOWN
    is_coded = bool(own or documented or any(book.is_for(name) for book in headed)) and not holds_values
    if not (
        own or is_coded or (headed and not holds_values) or (found > Meaning.READING).any() or Meaning.UNKNOWN in found
    ):
        return column
    return replace(column, meanings=found[place], role=column.role or ("codes" if is_coded else None))


def _has_words(column: Column) -> bool:
    """Anything but numbers and ISO dates."""
    if column.is_numeric or pa.types.is_temporal(column.cells.type):
        return False
    letters = column.characters().translate(None, b"0123456789 .,:+/-")
    return bool(letters.translate(None, b"TZ") or (letters and matches(column.text(), r"\s*T.*").any()))


def _fills(book: Book, texts: Cells, empty: Bools, usual: Bools) -> bool:
    """Whether a column has nothing but two or more of a book's codes, and most of its rows are ordinary."""
    if not (usual.any() and 2 <= (~empty).sum() <= _FEW):
        return False
    found = np.maximum(book.look_up(texts), general().words.look_up(texts))
    return bool(found[~empty].all() and found[usual].max() <= Meaning.READING < found.max())


def _doubted(name: str, books: list[Book], texts: Cells, found: NDArray[np.int8], empty: Bools, usual: Bools) -> Bools:
    """Which cells would be codes that matter, if they are unknown. What most rows have is taken as harmless."""
    named, is_telling = [book for book in books if book.is_for(name)], (found > Meaning.READING).any()
    if named:
        is_flag = bool(any(book.strict for book in named) or usual.any() or is_telling)
    elif (~empty).sum() > _FEW or headings.SITE(name) or (headings.GROUPING(name) and not books):
        is_flag = False
    else:
        are_marks = matches(texts, r"[^\d\s]\S{0,2}")[~empty].all() and (usual & empty).any()
        are_verdicts = usual.any() and not (usual & empty).any() and (is_telling or found[usual].all())
        is_flag = bool(are_marks or are_verdicts)
    return np.asarray(~usual & is_flag)
