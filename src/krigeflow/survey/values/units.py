"""Units: which spellings mean the same, and which units differ only by a metric prefix."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats

_PREFIXES = {
    "": 0,
    "k": 3,
    "h": 2,
    "d": -1,
    "c": -2,
    "m": -3,
    "u": -6,
    "n": -9,
    "p": -12,
    "mega": 6,
    "giga": 9,
}  # powers
_BASES = "mol eq bq ci sv gy pa g l m s v t".split()  # noqa: SIM905
_WORDS = {
    "micro": "u", "milli": "m", "nano": "n", "pico": "p", "kilo": "k", "centi": "c", "deci": "d", "mc(?=g)": "u",
    r"gramm?e?s?": "g", r"lit(?:re|er)s?": "l", r"met(?:re|er)s?": "m", r"siemens|mhos?": "s", r"moles?": "mol",
    r"cubic (\w+)": r"\g<1>3", r"square (\w+)": r"\g<1>2", r" per |\\": "/", r"\^|\*\*": "", r" ?/ ?": "/",
    r"[ .·*]([a-z]+)-1\b": r"/\1", r"[ .·*]([a-z]+)-([23])\b": r"/\1\2", r"feet|foot": "ft", r"percent|pct": "%",
    r"^(?:°|deg(?:rees?)?) ?c(?:elsius)?$|^cel(?:sius)?$": "°c", r"parts/million": "ppm", r"parts/billion": "ppb",
    r"^([mun]g) ?[-({]?([a-z]\w*)[)}]?(/(?:l|k?g|m3))\b": r"\1\3 \2",  # mg(As)/l and mg N/l
}  # fmt: skip
# Where case matters. Tables in capitals write MG/L and ML/L for the small units, so M is mega only where it must be.
_CAPITALS = {
    r"^M(?=[Ll]\b(?!/[Ll]\b)|g$|g/(?:ha|km|yr|a)|Bq|Pa|m\^?3)": "mega", r"^G(?=[Ll]\b|Bq)": "giga",
    r"(?i)\bNm(?=\^?3)": "normal_m",
}  # fmt: skip
_RATIOS = {"ppm": "mg/kg", "ppb": "ug/kg", "g/t": "mg/kg"}
_TERM = re.compile(rf"({'|'.join(_PREFIXES)})({'|'.join(_BASES)})([23]?)")
_OTHERS = re.compile(r"[%‰].*|°[cf]|pp[mbt]v?|ft|in|[nf][tn]u|su|ph.*|std units|.*\w/\w.*")


@dataclass(frozen=True)
class Unit:
    kind: str  # the same for all units that can be converted into each other
    exponent: int = 0  # of ten

    @classmethod
    def of(cls, text: str) -> "Unit":
        """What follows the unit counts too, so mg/l as N is not mg/l as NO3."""
        symbol, _, rest = _plain(text).partition(" ")
        terms = [_term(part) for part in _RATIOS.get(symbol, symbol).split("/")]
        kind = "/".join(base for base, _ in terms) + " " + rest.removeprefix("as ").replace(" ", "")
        return cls(kind, terms[0][1] - sum(exponent for _, exponent in terms[1:]))

    def factor_to(self, other: "Unit") -> float:
        return 10.0 ** (self.exponent - other.exponent)


def rescaled(values: Floats, factors: Floats | float) -> Floats:
    """700 ug/l must become 0.7 mg/l exactly, or it would pass a limit of 0.7. Multiplying by 0.001 misses that."""
    with np.errstate(all="ignore"):
        return np.asarray(np.where(np.less(factors, 1), values / np.round(1 / factors), values * factors))


def is_unit(text: str) -> bool:
    """Whether a cell is plainly a unit of measurement, and not a geological or administrative one."""
    plain = _plain(text)
    return bool(_OTHERS.fullmatch(plain) or (_TERM.fullmatch(plain) and (len(text) > 1 or text == "m")))


def without_fraction(text: str) -> tuple[str, float]:
    """`0.1 mm` and `tenths of mm` as `mm` and 0.1."""
    found = re.fullmatch(r"(?i)(?:in )?(?:0[.,](0*)1|1/10(0*)|tenths?)(?: of(?: an?)?)? ?(\D.*)", text.strip())
    return (found[3], 0.1 / 10 ** len(found[1] or found[2] or "")) if found else (text, 1.0)


def is_level(text: str) -> bool:
    """Whether a unit is that of a temperature, a potential or a height above a datum, which zero does not bound."""
    datum = r"(m|ft) ?\.?(a\.?m?\.?s\.?l|a?od|ahd|nap|ngf|ü.*|nh?n|n[ag]vd|s\.?l\.?m).*"
    return bool(re.fullmatch(rf"°?[cf]|deg\w* ?f.*|mv|db|‰.*|mgal|nt|{datum}", _plain(text)))


def is_concentration(text: str) -> bool:
    return bool(re.match(r"(g|mol|eq|bq)/(g|m3|normal_m3) ", Unit.of(text).kind))


def _plain(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).strip()
    for pattern, replacement in _CAPITALS.items():
        plain = re.sub(pattern, replacement, plain)
    plain = " ".join(plain.casefold().replace("μ", "u").replace("−", "-").split())
    for pattern, replacement in _WORDS.items():
        plain = re.sub(pattern, replacement, plain)
    return plain


def _term(text: str) -> tuple[str, int]:
    if not (found := _TERM.fullmatch(text)):
        return text, 0
    exponent = _PREFIXES[found[1]] * int(found[3] or 1)
    return ("m3", exponent - 3) if found[2] == "l" else (found[2] + found[3], exponent)
