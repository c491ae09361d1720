"""Spreading serial kernels over the cores."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Generic, TypeVar

import scipy.linalg  # noqa: F401  (loads scipy's own BLAS, so that the controller finds it)
from joblib import cpu_count
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_worker = threading.local()
_controller = cache(ThreadpoolController)


@cache
def cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    return int(cpu_count())


class _SerialBlas:
    """Holds BLAS to one thread while any caller is inside, so that no result depends on the number of cores."""

    def __init__(self) -> None:
        self._lock, self._callers = threading.Lock(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._callers:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._limit.restore_original_limits()


class _Helpers:
    """Counts the threads that work beside the first one."""

    def __init__(self) -> None:
        self._lock, self._count = threading.Lock(), 0

    def add(self, count: int) -> None:
        with self._lock:
            self._count += count

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """A thread that waits leaves its core to others."""
        self.add(-1)
        try:
            yield
        finally:
            self.add(1)

    def add_if_a_core_is_idle(self) -> bool:
        with self._lock:
            idle = self._count < cores() - 1
            self._count += idle
            return idle


serial_blas, _helpers = _SerialBlas(), _Helpers()


@contextmanager
def one_of_many() -> Iterator[None]:
    """Marks this thread as one of a pool that fills the cores already, so that it starts no pool of its own."""
    before, _worker.busy = getattr(_worker, "busy", False), True
    try:
        with serial_blas():
            yield
    finally:
        _worker.busy = before


class _Work(Generic[Item, Result]):
    def __init__(self, function: Callable[[Item], Result], items: Iterable[Item]) -> None:
        self._function, self._waiting = function, deque(enumerate(items))
        self._alone = getattr(_worker, "busy", False)
        self._results: dict[int, Result] = {}
        self._errors: dict[int, BaseException] = {}
        self._threads: list[threading.Thread] = []

    def results(self) -> list[Result]:
        try:
            self._take_items()
            for thread in self._threads:
                with _helpers.waiting():
                    thread.join()
        finally:
            self._waiting.clear()  # after Ctrl-C, the helpers finish only the items that they have
        if self._errors:
            raise self._errors[min(self._errors)]
        return [self._results[number] for number in range(len(self._results))]

    def _take_items(self) -> None:
        while not self._errors:
            try:
                number, item = self._waiting.popleft()
            except IndexError:
                return
            if self._waiting and not self._alone and _helpers.add_if_a_core_is_idle():
                thread = threading.Thread(target=self._help)
                thread.start()
                self._threads.append(thread)
            try:
                self._results[number] = self._function(item)
            except BaseException as error:
                self._errors[number] = error

    def _help(self) -> None:
        try:
            self._take_items()
        finally:
            _helpers.add(-1)


def on_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` of each item, in order, computed by this thread and by another for each core that is or falls idle.

    So calls may be nested: when the outer one runs out of items, its cores join the inner ones.
    """
    with serial_blas():
        return _Work(function, items).results()


def chunks(count: int, size: int) -> list[slice]:
    """Slices that cover `count` rows; one empty slice if there are none."""
    return [slice(start, min(start + size, count)) for start in range(0, max(count, 1), size)]
