"""The watcher's sending of messages. Each destination has its own thread and its own pauses between attempts."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from krigeflow.region.alerts.messages import Destination, Message
from krigeflow.region.alerts.sending import deliver

_FIRST_PAUSE, _LAST_PAUSE = 5.0, 600.0  # seconds
_PATIENCE = 2.0  # seconds for which the watcher waits for an attempt, which then goes on without it
_LOCK_PATIENCE = 60.0  # seconds; a run may be sending to the same destination


@dataclass
class _Attempts:
    thread: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1))
    running: Future[bool | None] | None = None
    newest: float = 0  # the message that was the newest at the last attempt
    pause: float = 0  # 0 unless that attempt failed
    ended: float = 0
    has_failed: bool = False  # and not just found another process sending

    def collect(self) -> None:
        if self.running and self.running.done():
            has_all = self.running.exception() is None and self.running.result()
            self.pause = 0 if has_all else min(2 * self.pause or _FIRST_PAUSE, _LAST_PAUSE)
            self.has_failed = has_all is False
            self.running, self.ended = None, time.monotonic()

    def is_due(self, newest: float) -> bool:
        """A new message does not wait for the pause."""
        return not self.running and (newest != self.newest or 0 < self.pause <= time.monotonic() - self.ended)


class Courier:
    def __init__(self, out: str) -> None:
        self._out, self._attempts = out, dict[str, _Attempts]()

    def send(self, messages: Sequence[Message], destinations: Mapping[str, Destination]) -> list[str]:
        """Returns the destinations whose last attempt failed."""
        newest, started = messages[-1].created if messages else 0, []
        attempts = {name: self._attempts.setdefault(each.key, _Attempts()) for name, each in destinations.items()}
        for name, own in attempts.items():
            own.collect()
            if own.is_due(newest):
                own.newest = newest
                own.running = own.thread.submit(deliver, self._out, messages, name, destinations[name], _LOCK_PATIENCE)
                started.append(own.running)
        wait(started, _PATIENCE)
        for own in attempts.values():
            own.collect()
        return [name for name, own in attempts.items() if own.has_failed]
