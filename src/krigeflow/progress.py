"""Telling whoever listens how far a stage has come, and how long the rest should take."""

import logging
import threading
import time

logger = logging.getLogger("krigeflow.progress")


class Progress:
    """Logs the stage's name now and after each part, with `done`, `total`, `cached` and `seconds_left`."""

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
        logger.info(
            self._stage, extra={"done": self._done, "total": self._total, "cached": cached, "seconds_left": left}
        )
