"""Bytes to text, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from krigeflow.errors import InputError

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The letters of the languages that use each page. The first page that fits as well as any is taken.
_WESTERN = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúñüºª", "áàâãçéêíóôõúºª", "àèéìòù", "åäöæøé", "áðéíóúýþæö")
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıöşüi\u0307",),  # noqa: RUF001
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
    "cp1251": ("".join(map(chr, [*range(0x430, 0x460), 0x491])),),
    "cp1253": ("".join(map(chr, range(0x3AC, 0x3CF))),),
}
_OTHER_SCRIPTS, _EAST_ASIAN = ("cp1251", "cp1253"), ("cp932", "gb18030", "cp949", "cp950")
_SAMPLE_LINES = 2000


def read_text(path: str, encoding: str | None) -> str:
    """The text of a file, with every line ending in a line feed and no byte-order marks."""
    return decode(path, encoding)[0]


def decode(path: str, encoding: str | None) -> tuple[str, str | None]:
    """The text, and its code page if that had to be guessed."""
    raw, guessed = Path(path).read_bytes(), None
    if encoding and not raw.isascii() and _is_utf8(raw):  # the setting is for the survey, and targets may differ
        encoding = None
    known = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), encoding or _unmarked_wide(raw))
    try:
        text = raw.decode(known or "utf-8")
    except UnicodeError:
        if known:
            raise InputError(
                f"{path} is not valid {known} text; save it as UTF-8, or give --set reading.encoding=NAME."
            ) from None
        text = raw.decode(guessed := _code_page(raw), errors="replace")
    # DOS ends a file with Ctrl-Z, and loggers pad theirs with zeros.
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        start = re.sub("\0+", "\0", text[:1_000_000])
        if len(re.findall(r"[\0-\x08\x0e-\x1f]", start)) > max(2, 0.04 * len(start)):
            raise InputError(f"{path} is not text, nor any format that krigeflow reads; save it as CSV.")
        # Within a number it may stand for lost digits, so that number must not be read.
        text = re.sub(r"(?<=[\d.])\0+(?=[\d.])", "\ufffd", text).replace("\0", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guessed


def _unmarked_wide(raw: bytes) -> str | None:
    """Digits in UTF-16 and UTF-32 are mostly zero bytes, and where those fall gives the byte order."""
    start = raw[:4096]
    zeros = tuple(start[offset::4].count(0) > len(start) / 8 for offset in range(4))
    layouts: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return layouts.get(zeros)


def _is_utf8(raw: bytes) -> bool:
    """Text in a code page is next to never valid UTF-8 as well."""
    return "\ufffd" not in raw.decode(errors="replace") and b"\0" not in raw[:4096]


def _code_page(raw: bytes) -> str:
    """Digits are the same in every code page, so a wrong guess can garble a name but not a number."""
    as_utf8 = raw[:5_000_000].decode(errors="replace")
    if 3 * as_utf8.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", as_utf8)) > 0:  # UTF-8, but for a stray byte
        return "utf-8"
    sample = b"\n".join(islice((line for line in io.BytesIO(raw) if not line.isascii()), _SAMPLE_LINES))
    oddities = {page: _oddities(sample[:100_000].decode(page, "replace"), each) for page, each in _ALPHABETS.items()}
    latin = min((page for page in oddities if page not in _OTHER_SCRIPTS), key=oddities.__getitem__)
    # A few accents are too little for a detector to go on; whole words outside ASCII mean another script.
    if re.search(rb"(?<![A-Za-z])(?:[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2})", sample) and (
        oddities[latin] or re.search(rb"[\x80-\xff]{4}", sample)
    ):
        from charset_normalizer import from_bytes

        flawless = [page for page in _OTHER_SCRIPTS if not oddities[page]]
        # Only in Japanese do everyday characters start with these bytes.
        asian = _EAST_ASIAN[:1] if re.search(rb"(?<![\x80-\xff])[\x81-\x9f]", sample) else _EAST_ASIAN
        guess = from_bytes(sample, cp_isolation=flawless or [*_OTHER_SCRIPTS, *asian, latin]).best()
        return guess.encoding if guess else next(iter(flawless), latin)
    return latin


def _oddities(text: str, alphabets: tuple[str, ...]) -> int:
    """How many characters are out of place: symbols, capitals within a word, and letters of no single language."""
    text = re.sub(r"[°µ±×‰–—’“”€£№\xa0]|(?<=m)[²³]", " ", text)
    found = Counter(re.findall(r"[^\0-\x7f]", text.lower()))
    misplaced = sum(
        not (a + b).isascii() and b.isupper() and (a.islower() or (a.isupper() and c.islower()))
        for a, b, c in zip(text, text[1:], text[2:] + " ", strict=False)
    )
    return misplaced + min(sum(n for letter, n in found.items() if letter not in each) for each in alphabets)
