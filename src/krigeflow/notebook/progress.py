"""A progress bar under the cell that is running."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context
from html import escape
from typing import Any

from krigeflow.progress import listening

_PATIENCE, _TICK = 1.0, 0.25  # seconds: shorter work shows nothing, and the bar is drawn so often

_bars: dict[int, Any] = {}  # by the cell's number: a loop of fits shares one bar


class _Bar(logging.Handler):
    """It is drawn by a thread of its own, so that its clock runs on during a long stage."""

    def __init__(self, task: str, cell: int) -> None:
        super().__init__()
        self.task, self.cell, self.started = task, cell, time.monotonic()
        self.stage, self.done, self.total = "starting", 0, 1
        self.ended, self.is_shown = threading.Event(), False

    def emit(self, record: logging.LogRecord) -> None:
        self.done, self.total = vars(record)["done"], vars(record)["total"]
        self.stage = record.getMessage()

    def tick(self) -> None:
        while not self.ended.wait(_TICK if self.is_shown else _PATIENCE):
            self.draw(self.stage, f'value="{self.done}" max="{self.total}"' * (self.total > 1))

    def draw(self, text: str, filled: str) -> None:
        text = f"{self.task}: {text} ({time.monotonic() - self.started:.0f} s)"
        bundle = {"text/plain": text, "text/html": f"<progress {filled}></progress> {escape(text)}"}
        if self.cell in _bars:
            _bars[self.cell].update(bundle, raw=True)
        else:
            _bars.clear()
            _bars[self.cell] = sys.modules["IPython.display"].display(bundle, raw=True, display_id=True)
        self.is_shown = True


@contextmanager
def notebook_progress(task: str) -> Iterator[None]:
    """Outside a Jupyter kernel it does nothing."""
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    if not hasattr(shell, "kernel") or shell is None:
        yield
        return
    bar, ending = _Bar(task, shell.execution_count), ("stopped", 'value="0"')
    (drawing := threading.Thread(target=copy_context().run, args=[bar.tick], daemon=True)).start()
    try:
        with listening(bar):
            yield
        ending = "done", 'value="1"'
    finally:
        bar.ended.set()
        drawing.join()
        if bar.is_shown:
            bar.draw(*ending)
