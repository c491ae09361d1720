"""Bytes to text, whatever the encoding and the line ends."""

import re
from json import detect_encoding
from pathlib import Path

from krigeflow.errors import InputError


def read_text(path: str, encoding: str | None) -> str:
    """Unicode, or else the code page that `encoding` names. Every line ends in a line feed."""
    raw = Path(path).read_bytes()
    try:
        text = raw.decode(detect_encoding(raw))
    except UnicodeError:
        text = raw.decode(encoding or "cp1252", errors="replace")
    text = text.rstrip("\x1a\0").replace("\ufeff", "")  # DOS ends a file with Ctrl-Z, and loggers pad theirs with zeros
    if "\0" in text:
        start = re.sub("\0+", "\0", text[:1_000_000])
        if len(re.findall(r"[\0-\x08\x0e-\x1f]", start)) > max(2, 0.04 * len(start)):
            raise InputError(f"{path} is not text, nor any format that krigeflow reads; save it as CSV.")
        # Within a number it may stand for lost digits, so that number must not be read.
        text = re.sub(r"(?<=[\d.])\0+(?=[\d.])", "\ufffd", text).replace("\0", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
