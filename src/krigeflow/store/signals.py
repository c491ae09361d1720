"""Signals that ask a process to stop, at moments when stopping at once would do harm."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

_STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def cleaning_up_on_signals() -> AbstractContextManager[None]:
    """A signal that would end the process on the spot raises SystemExit, with the status that a shell would give."""
    return _handled(lambda number, _: sys.exit(128 + number), lambda present: present == signal.SIG_DFL)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Signals wait for the end of the block."""
    waiting: list[int] = []
    try:
        with _handled(lambda number, _: waiting.append(number), lambda present: present is not None):
            yield
    finally:
        for number in waiting:
            signal.raise_signal(number)


@contextmanager
def _handled(handler: Callable[[int, Any], None], replaces: Callable[[Any], bool]) -> Iterator[None]:
    """Only the main thread can set a handler, and no other is interrupted by one."""
    with ExitStack() as stack:
        for number in _STOPPING if threading.current_thread() is threading.main_thread() else ():
            if replaces(present := signal.getsignal(number)):
                stack.callback(signal.signal, number, present)
                signal.signal(number, handler)
        yield
