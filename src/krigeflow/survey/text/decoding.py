"""Bytes to text, whatever the encoding and the line ends."""

import codecs
import re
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


def read_text(path: str, encoding: str | None) -> str:
    """The text of a file, with every line ending in a line feed and no byte-order marks."""
    raw = Path(path).read_bytes()
    known = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), encoding or _unmarked_wide(raw))
    try:
        text = raw.decode(known or "utf-8")
    except UnicodeError:
        if known:
            raise InputError(
                f"{path} is not valid {known} text; save it as UTF-8, or give --set reading.encoding=NAME."
            ) from None
        text = _decode_legacy(raw)
    # DOS ends a file with Ctrl-Z, and loggers pad theirs with zeros.
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{path} is not text, nor any format that krigeflow reads; save it as CSV.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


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


def _decode_legacy(raw: bytes) -> str:
    """Digits are the same in every code page, so a wrong guess can garble a name but not a number."""
    # A few accents are too little for a detector to go on; whole words outside ASCII mean another script.
    if re.search(rb"[\x80-\xff]{4}", raw[:100_000]):
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950", "cp1252"]
        if guess := from_bytes(raw[:100_000].rpartition(b"\n")[0], cp_isolation=pages).best():
            return raw.decode(guess.encoding, errors="replace")
    return raw.decode("cp1252", errors="replace")
