"""Which stages' results a value holds. Prefect draws its graph from this."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, is_dataclass
from functools import partial
from typing import Any
from weakref import ref

import numpy as np
from pydantic import BaseModel


class Lineage:
    """Knows records and arrays by their identity, so it also finds a result inside a record built around it."""

    def __init__(self) -> None:
        self._sources: dict[int, tuple[Callable[[], Any], frozenset[str]]] = {}

    def __reduce__(self) -> tuple[type["Lineage"], tuple[()]]:
        """Identities mean nothing in another process."""
        return Lineage, ()

    def copy(self) -> "Lineage":
        twin = Lineage()
        twin._sources = dict(self._sources)
        return twin

    def note(self, value: Any, stages: Iterable[str]) -> None:
        """That a value, and each part of it, comes from these stages."""
        names, waiting = frozenset(stages), [value]
        while waiting:
            parts = list(_parts(each := waiting.pop()))
            try:
                self._sources[id(each)] = ref(each), names
            except TypeError:  # a tuple or a dict is known by its parts; one of plain values is small enough to hold
                if isinstance(each, tuple | list | dict) and each and not parts:
                    self._sources[id(each)] = partial(_itself, each), names
            waiting += parts

    def of(self, value: Any) -> frozenset[str]:
        known, names = self._sources.get(id(value), (None, frozenset()))
        if known is not None and known() is value:
            return names
        return frozenset().union(*map(self.of, _parts(value)))


def _itself(value: Any) -> Any:
    return value


def _parts(value: Any) -> Iterator[Any]:
    if is_dataclass(value):
        parts: Iterable[Any] = [getattr(value, field.name) for field in fields(value)]
    else:
        parts = value.values() if isinstance(value, dict) else value if isinstance(value, tuple | list) else ()
    return (part for part in parts if is_dataclass(part) or isinstance(part, _HOLDERS))


_HOLDERS = (np.ndarray, BaseModel, tuple, list, dict)
