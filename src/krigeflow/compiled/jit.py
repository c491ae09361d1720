"""The decorator that compiles a kernel and keeps it on disk."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from platformdirs import user_cache_dir

from krigeflow.home import home, source_digest

Function = TypeVar("Function", bound=Callable[..., object])


def _cache_folder() -> str | None:
    """The first folder that can be written to; never the install, which may be read-only.

    It is named after the source of all kernels, since numba itself misses a change to a function that a kernel
    calls in another file.
    """
    name = source_digest(containing=b"numba")[:8] + source_digest(containing=b"@kernel")[:8]
    for parent in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache_dir("krigeflow"), str(home()))):
        folder = Path(parent, "kernels", name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return str(folder)
    return None


_CACHE = _cache_folder()


def is_uncompiled() -> bool:
    """Whether kernels can be kept, and none has been yet."""
    return _CACHE is not None and not any(Path(_CACHE).rglob("*.nbi"))


class _MendingCache(FunctionCache):  # type: ignore[misc]
    """A kernel whose file is damaged is compiled anew, and one that cannot be saved still runs."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)  # all that machine code needs; numba would first load its whole compiler
            return self._load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise any
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(signature, compiled)


def _without_literals(compiled: Any) -> None:
    """numba would compile a kernel once more wherever another passes it a constant."""
    typed = compiled.get_call_template
    compiled.get_call_template = lambda types, keywords: typed(tuple(map(numba.types.unliteral, types)), keywords)


def kernel(function: Function) -> Function:
    """Compile to serial code that releases the GIL.

    A kernel copies arrays by loops: numba takes seconds to compile the error message of a slice's assignment.
    Threads come from outside, because numba's own parallel loops abort the process when two threads enter them.
    """
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE
    try:
        compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
        _without_literals(compiled)
        if _CACHE is not None:
            compiled._cache = _MendingCache(function)  # as `cache=True` does with numba's own class
        return cast(Function, compiled)
    finally:
        numba.config.CACHE_DIR = theirs
