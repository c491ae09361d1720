"""What the command line shows: progress while a flow runs, and a summary after it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console

from krigeflow.errors import printable

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


@contextmanager
def showing_progress(first: str) -> Iterator[None]:
    """One changing line on a terminal; elsewhere, a line as each kind of stage first finishes."""
    logger, seen = logging.getLogger("krigeflow.progress"), set[str]()

    class Show(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            stage, done, total = record.getMessage(), vars(record)["done"], vars(record)["total"]
            status.update(f"{stage} {done}/{total}" if total > 1 else stage)
            if not out.is_terminal and done == total and stage not in seen:
                seen.add(stage)
                out.print(f"  {stage}" + f" x{total}" * (total > 1) + " (cached)" * vars(record)["cached"])

    with out.status(first) as status:
        logger.addHandler(handler := Show())
        logger.setLevel(logging.INFO)
        logger.propagate = False
        try:
            yield
        finally:
            logger.removeHandler(handler)


def show(lines: list[tuple[str, str]], warnings: list[str]) -> None:
    for label, text in lines:
        out.print(f"{label:<11}", style="bold", end="")
        out.print(printable(text))
    for warning in warnings:
        err.print(f"Warning: {printable(warning)}", style="yellow")


def show_files(run: dict[str, Any], folder: str) -> tuple[str, str]:
    return "Files", f"{', '.join([*(name.removesuffix('run.json') for name in run['files']), 'run.json'])} in {folder}"
