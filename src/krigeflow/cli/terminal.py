"""What the command line shows: progress while a flow runs, and a summary after it."""

import codecs
import io
import logging
import re
import sys
import time
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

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

PREFECT = "Prefect"  # a label

_DETAILS = ("Model", "Time", "Grid", "Stages")  # the labels of the lines that need --verbose
_POSITIONS = re.compile(r"(limit of .* at [\d,]+ sites?): \(-?\d.*")  # of sites that have no names
_QUIET = 30.0  # seconds between the lines that a log gets about a long stage


@contextmanager
def showing_progress(first: str, verbose: bool = False) -> Iterator[None]:
    """One changing line on a terminal. Elsewhere, a line now and then during a long stage; and if `verbose`, one as
    each kind of stage first finishes."""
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
            if verbose and done == total and stage not in seen:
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


@dataclass(frozen=True)
class Said:
    """What a command has to say at its end."""

    lines: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...]
    files: tuple[str, ...]

    def show(self, folder: str, verbose: bool) -> None:
        page = "Open", f"{folder.rstrip('/')}/{'index' if 'index.html' in self.files else 'report'}.html"
        if verbose:
            show([*self.lines, show_files(self.files, folder), page], list(self.warnings))
        else:
            warnings = [_POSITIONS.sub(r"\1; the report shows where.", each) for each in self.warnings]
            show([*(line for line in self.lines if line[0] not in _DETAILS), page], warnings)
