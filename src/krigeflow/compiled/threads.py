"""Spreading serial kernels over the cores."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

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


serial_blas = _SerialBlas()


@contextmanager
def one_of_many() -> Iterator[None]:
    """Marks this thread as one of a pool that fills the cores already, so that it starts no pool of its own."""
    before, _worker.busy = getattr(_worker, "busy", False), True
    try:
        with serial_blas():
            yield
    finally:
        _worker.busy = before


def on_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` of each item, in order, computed on all cores."""

    def work(item: Item) -> Result:
        with one_of_many():
            return function(item)

    items = list(items)
    if len(items) < 2 or getattr(_worker, "busy", False):
        with serial_blas():
            return [function(item) for item in items]
    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(work, items))


def chunks(count: int, size: int) -> list[slice]:
    """Slices that cover `count` rows; one empty slice if there are none."""
    return [slice(start, min(start + size, count)) for start in range(0, max(count, 1), size)]
