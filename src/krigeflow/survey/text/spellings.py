"""How numbers and gaps are spelled. The patterns suit both Python's and Arrow's regular expressions."""

import re
from functools import lru_cache

_EXPONENT = r"(?:[ed][+-]?\d+)?"
PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
# Thousands may be grouped by the other mark, a space or a Swiss apostrophe; India groups by twos above a thousand.
POINT = rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[, ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:\.\d*)?|\.\d+){_EXPONENT}"
COMMA = rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}"

MINUS = "[\u2212\u2010-\u2015\ufe63\uff0d]"
SPACE = "[\u00a0\u2007\u2009\u202f\u3000]"

MISSING = (
    r"|[-.?*_/]+|n\.?/?a\.?|<na>|[+-]?nan|nat|null|\(null\)|\\n|none|nil|miss|missing|no ?_?data|no sample|n\.?/?s\.?"
    r"|not (?:available|sampled|measured|analy[sz]ed)|unknown|k\.a\.|[+-]?inf(?:inity)?|-?1\.#\w+"
    r"|#[^ ]*[!?]|#n/?[avd]|#+|err:\d+"
)
LIMIT = r"(?:lod|loq|lor|mdl|pql|dl|rl|[bn]g|l[cdq])"
UNQUANTIFIED = rf"n\.?/? ?d\.?|n\.n\.|b\.?d\.?l?\.?|(?:< ?)?{LIMIT}|<|trace|not detected|\*?non-?detect"
# A laboratory's letters, written into the cell with the number: ND<1, ND (1), E0.02, 40 U, 0.5 J.
NOT_DETECTED = r"U[JBHQDNLE*]{0,2}|[JBH]U|N\.?D\.?|B[DQR]L|LT"
REJECTED = r"U?R|RU"
BEFORE_NUMBER = rf"(?:{NOT_DETECTED}|[JE]) ?\(? ?"
AFTER_NUMBER = rf"\)? ?\(?(?:{NOT_DETECTED}|{REJECTED}|[JEB][JBDH+-]?)\)?|\)"
COMMENT = r"(?:#|//|%|!)"

MONTHS = (
    "jan|ene|gen|sty|tammi", "fe[bv]|lut|helmi", "mar(?!ras)|maa|mr[zt]|maer", "a[pvb]r|kwi|huhti",
    "ma[iyjg]|mei|touko", "jun|juin|giu|cze|kesa", "jul|juil|lug|lip|heina", "aug|aou|ago|sie|elo", "se[pt]|wrz|syys",
    "o[ckut]t|paz|loka", "nov|lis|marras", "de[czs]|dic|gru|joulu",
)  # fmt: skip
"""How the name of each month starts, in the main European languages and without accents."""
_NAMED = r"[^\W\d_]{3,12}\.?"
DATE = (
    r"(?:19|20)\d\d[-/.年 ] ?\d\d?[-/.月] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:19|20)\d\d"
    r"|\d\d?/\d\d?/\d\d|\d\d?\.\d\d?\.\d\d|\d\d-\d\d-\d\d"
    rf"|\d\d?(?:st|nd|rd|th|er|\.)?(?: de |[-/ ])?{_NAMED}(?: de |[-/ ])?(?:\d\d){{1,2}}"
    rf"|{_NAMED} \d\d?(?:st|nd|rd|th)?,? \d{{4}}|\d{{4}}[-/ ]{_NAMED}[-/ ]\d\d?"
)
"""The look of a day's date. This is for Python's regular expressions only."""

_LETTERS = rf"[%)]| ?(?:{NOT_DETECTED}|J)"
_NUMBER = re.compile(rf"(?:ND ?\(?(?=[<(])\(?)?[<>≤≥=']*\s*(?:{POINT}|{COMMA})(?:{_LETTERS})?", re.IGNORECASE)
_DATE = re.compile(rf"(?:{_NAMED},? )?(?:{DATE})\.?(?:[ T,:_日].*)?")
_ANGLE = re.compile(r"[NSEW]? ?-?\d[\d.,]* ?[°º][\d.,'\"′″’” ]*[NSEWO]?|[NSEW] ?\d+[.: ][\d.: ]+|\d[\d.,: ]*[NSEWO]")  # noqa: RUF001
_MISSING = re.compile(MISSING, re.IGNORECASE)


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    """Whether a cell looks like a number or an angle. This only finds the rows of data; it reads nothing."""
    cell = re.sub(SPACE, " ", re.sub(MINUS, "-", cell)).strip()
    return bool(_NUMBER.fullmatch(cell) or _ANGLE.fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def is_unquantified(cell: str) -> bool:
    return bool(re.fullmatch(UNQUANTIFIED, cell.strip(), re.IGNORECASE))


def count_numbers(row: list[str]) -> int:
    """A point in WKT counts as its two coordinates."""
    return sum(2 if cell.startswith(("POINT", "Point (")) and cell.endswith(")") else is_number(cell) for cell in row)
