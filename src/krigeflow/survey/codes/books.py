"""The tables of codes, as the TOML files beside this module and the setting `codes` give them.

Every list in those files is a string of regular expressions, parted by blanks. One for a cell must match the whole
cell once that is `folded`; one for a format's heading, the whole of its `key`.

A format has the `headings` by which it is known, two of them unless it `needs` more; the `roles` of its columns; and
for each column of `codes`, the codes of each meaning. The first meaning that fits a cell counts. Its `units` hold
for whole numbers, by the heading of their column with the name of their quantity after it.
"""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from krigeflow.survey.table import Cells, matches
from krigeflow.survey.text.headings import Heading, Mention
from krigeflow.survey.text.names import key

_FOLDER = Path(__file__).parent


class Meaning(IntEnum):
    NONE = 0
    UNKNOWN = 1  # a code that may matter
    READING = 2
    ESTIMATE = 3  # the row's number is a reading; without one, the value is below the column of limits
    BELOW = 4  # the row's number, or else the column of limits
    UNQUANTIFIED = 5  # below the column of limits, whatever the row's number
    ABOVE = 6
    TRACE = 7
    GAP = 8
    REJECTED = 9
    SUPERSEDED = 10
    BLANK = 11
    SPIKE = 12
    CONTROL = 13


@dataclass(frozen=True)
class Book:
    """The codes of one kind of column."""

    patterns: Mapping[Meaning, str]
    headings: tuple[Heading | Mention, ...] = ()  # `nouns` among `others`, or `mentions`
    hints: Mention | None = None  # headings under which the codes count, but other text is usual too
    strict: bool = False  # any other code is one that matters
    by_cells: bool = False  # a column of nothing but these codes has them under any heading
    extends: bool = False  # a format's column may have the general codes too

    @classmethod
    def of(cls, entry: Mapping[str, Any]) -> "Book":
        patterns = {
            Meaning[name.upper()]: _either(entry[name]) for name in entry if name.upper() in Meaning.__members__
        }
        if around := _either(entry.get("around", "")):
            beside = f"(?:{around})|[ /:(),.#-]"
            patterns = {each: rf"(?:{beside})*(?:{codes})(?:{beside}|\d)*" for each, codes in patterns.items()}
        if entry.get("several"):  # one bad code among them decides, but all must be known for the cell to be harmless
            for meaning, codes in patterns.items():
                other = codes if meaning == Meaning.READING else r"[\w<>*+-]{1,3}"
                patterns[meaning] = f"(?:(?:{other})[ ,;/|]+)*(?:{codes})(?:[ ,;/|]+(?:{other}))*"
        headings: list[Heading | Mention] = [Mention(entry["mentions"])] if "mentions" in entry else []
        headings += [Heading(entry["nouns"], entry["others"])] if "nouns" in entry else []
        hints = Mention(entry["hints"]) if "hints" in entry else None
        switches = {name: entry.get(name, False) for name in ("strict", "by_cells", "extends")}
        return cls(patterns, tuple(headings), hints, **switches)

    def is_for(self, name: str) -> bool:
        return any(heading(name) for heading in self.headings)

    def look_up(self, cells: Cells) -> NDArray[np.int8]:
        """The meaning of each folded cell."""
        found = np.zeros(len(cells), np.int8)
        if self.patterns and len(known := np.flatnonzero(matches(cells, "|".join(self.patterns.values())))):
            for meaning, pattern in reversed(list(self.patterns.items())):
                found[known[matches(cells.take(known), pattern)]] = meaning
        return found


@dataclass(frozen=True)
class Export:
    """One agency's or program's format."""

    name: str
    source: str
    headings: str
    needs: int = 2
    roles: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    def unit_of(self, name: str) -> str | None:
        return next((unit for names, unit in self.units.items() if re.fullmatch(names, key(name))), None)

    def role_of(self, name: str) -> str | None:
        return next((role for role, names in self.roles.items() if re.fullmatch(_either(names), key(name))), None)

    def book_for(self, name: str) -> Book | None:
        return next((Book.of(entry) for names, entry in self.codes.items() if re.fullmatch(names, key(name))), None)


@dataclass(frozen=True)
class General:
    words: Book
    colours: Book
    values: Book
    books: tuple[Book, ...]


@cache
def general() -> General:
    found = _load(_FOLDER / "general.toml")
    words, colours, values = (Book.of(found[name]) for name in ("words", "colours", "values"))
    return General(words, colours, values, tuple(map(Book.of, found["book"])))


@cache
def exports() -> tuple[Export, ...]:
    return tuple(Export(**_load(path)) for path in sorted((_FOLDER / "exports").glob("*.toml")))


def recognise(names: list[str]) -> Export | None:
    """The format that has most of these headings."""
    keys = set(map(key, names))
    fits = [(sum(bool(re.fullmatch(_either(each.headings), name)) for name in keys), each) for each in exports()]
    return max((fit for fit in fits if fit[0] >= fit[1].needs), key=lambda fit: fit[0], default=(0, None))[1]


def _either(patterns: str) -> str:
    return "|".join(patterns.split())


def _load(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))
