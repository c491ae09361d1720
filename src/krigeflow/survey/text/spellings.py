"""How numbers and gaps are spelled. The patterns suit both Python's and Arrow's regular expressions."""

import re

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
UNQUANTIFIED = r"n\.?/? ?d\.?|n\.n\.|b\.?d\.?l?\.?|(?:< ?)?(?:lod|loq|mdl|dl|rl)|<|trace|not detected|non-?detect"
COMMENT = r"(?:#|//|%|!)"

_NUMBER = re.compile(rf"[<>≤≥=']*\s*(?:{POINT}|{COMMA})%?", re.IGNORECASE)
_ANGLE = re.compile(r"[NSEW]? ?-?\d[\d.,]* ?[°º][\d.,'\"′″’” ]*[NSEW]?|[NSEW] ?\d+[.: ][\d.: ]+|\d[\d.,: ]*[NSEW]")  # noqa: RUF001
_MISSING = re.compile(MISSING, re.IGNORECASE)


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number or an angle. This only finds the rows of data; it reads nothing."""
    cell = re.sub(SPACE, " ", re.sub(MINUS, "-", cell)).strip()
    return bool(_NUMBER.fullmatch(cell) or _ANGLE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def count_numbers(row: list[str]) -> int:
    """A point in WKT counts as its two coordinates."""
    return sum(2 if cell.startswith(("POINT", "Point (")) and cell.endswith(")") else is_number(cell) for cell in row)
