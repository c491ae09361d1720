"""What the command line shows: progress while a flow runs, and a summary after it."""

import codecs
import io
import logging
import sys
import time
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console

from krigeflow.errors import printable
from krigeflow.progress import ROUNDS, VARIABLES, listening


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    """For a terminal that lacks a character: µg/m³ becomes ug/m3."""
    assert isinstance(error, UnicodeEncodeError)
    plain = unicodedata.normalize("NFKD", error.object[error.start : error.end]).replace("μ", "u")
    return "".join(each if each.isascii() else "?" for each in plain if not unicodedata.combining(each)), error.end


codecs.register_error("krigeflow", _nearest_ascii)
for _stream in (sys.stdout, sys.stderr):
    if isinstance(_stream, io.TextIOWrapper) and not _stream.encoding.lower().startswith("utf"):
        _stream.reconfigure(errors="krigeflow")

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_QUIET = 30.0  # seconds between the lines that a log gets about a long stage


@contextmanager
def showing_progress(first: str) -> Iterator[None]:
    """One changing line on a terminal. Elsewhere, a line as each kind of stage first finishes, and during long ones."""
    seen = set[str]()

    class Show(logging.Handler):
        quiet_since, wholes = time.monotonic(), dict.fromkeys((ROUNDS, VARIABLES), "")

        def emit(self, record: logging.LogRecord) -> None:
            stage, done, total = vars(record)["stage"], vars(record)["done"], vars(record)["total"]
            text = record.getMessage()
            if stage in self.wholes:
                self.wholes[stage] = f"{text}; " * (done < total)
            status.update(text if stage in self.wholes else "".join(self.wholes.values()) + text)
            if out.is_terminal:
                return
            if done == total and stage not in seen:
                seen.add(stage)
                text = stage + f" x{total}" * (total > 1) + " (cached)" * vars(record)["cached"]
            elif not 0 < done < total or (stage != ROUNDS and time.monotonic() - self.quiet_since < _QUIET):
                return
            out.print(f"  {text}")
            self.quiet_since = time.monotonic()

    with out.status(first) as status, listening(Show()):
        yield


def show(lines: list[tuple[str, str]], warnings: list[str]) -> None:
    for label, text in lines:
        out.print(f"{label:<11}", style="bold", end="")
        out.print(printable(text))
    for warning in warnings:
        err.print(f"Warning: {printable(warning)}", style="yellow")


def show_files(names: Iterable[str], folder: str) -> tuple[str, str]:
    return "Files", f"{', '.join([*(name.removesuffix('run.json') for name in names), 'run.json'])} in {folder}"
