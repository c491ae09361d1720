"""Telling whoever listens how far a stage has come, and how long the rest should take."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

VARIABLES = "variables"  # the stage of a whole run of several, whose parts are the variables
ROUNDS = "rounds"  # likewise of a backfill, whose parts are runs

logger = logging.getLogger("krigeflow.progress")

_WORTH_TELLING = 2.0  # seconds left


class Progress:
    """Logs a line now and after each part, with `stage`, `done`, `total` and `cached`."""

    def __init__(self, stage: str, total: int) -> None:
        self._stage, self._total, self._started = stage, total, time.monotonic()
        self._done, self._computed, self._lock = 0, 0, threading.Lock()
        self._log(cached=False)

    def advance(self, cached: bool = False) -> None:
        with self._lock:
            self._done, self._computed = self._done + 1, self._computed + (not cached)
            self._log(cached)

    def _log(self, cached: bool) -> None:
        """Parts from the cache say nothing of the pace. Until one has been computed, the time left is None."""
        spent, waiting = time.monotonic() - self._started, self._total - self._done
        left = spent / self._computed * waiting if self._computed else None
        facts = {"stage": self._stage, "done": self._done, "total": self._total, "cached": cached}
        logger.info(_describe(self._stage, self._done, self._total, left), extra=facts)


def _describe(stage: str, done: int, total: int, seconds_left: float | None) -> str:
    text = stage + f" {done}/{total}" * (total > 1)
    if seconds_left is None or seconds_left < _WORTH_TELLING:
        return text
    return (
        f"{text}, about " + (f"{seconds_left:.0f} s" if seconds_left < 90 else f"{seconds_left / 60:.0f} min") + " left"
    )


@contextmanager
def listening(handler: logging.Handler) -> Iterator[None]:
    """Sends the progress to a handler, and keeps it out of the program's own log."""
    level, propagates = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagates
