"""Tables and shapes that a Python caller gives in the place of files.

While the call lasts, each has a name such as `<DataFrame>`, which serves wherever a path does. So the settings stay
plain text, and the steps of reading need not know where a table came from.
"""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from krigeflow.errors import InputError
from krigeflow.survey.files.frames import as_frame, as_table
from krigeflow.survey.files.rasters import saved
from krigeflow.survey.table import Table

_OF_COLUMNS = ("value", "by", "pool", "site", "date", "depth", "x", "y")  # settings
_OF_RASTERS = ("covariate", "covariates", "class_covariate", "class_covariates", "like")
_OF_POINTS = ("targets",)  # settings that take an array of x and y


@dataclass(frozen=True, eq=False)
class InMemory:
    name: str
    frame: Any
    asked_for: set[str]  # columns; complete once the settings have been seen

    @cached_property
    def table(self) -> Table:
        return as_table(self.name, self.frame, self.asked_for)

    @cached_property
    def fingerprint(self) -> tuple[str, int]:
        """The SHA-256 of all that can be read from it, and the bytes that it covers."""
        table, parts = self.table, [repr(self.table.header).encode(), self.table.lines.tobytes()]
        for column in table.columns:
            parts += [
                repr((column.name, column.unit)).encode(),
                pa.record_batch([column.cells], ["cells"]).serialize().to_pybytes(),
            ]
            parts += [str(column.cells.type).encode(), b"" if column.stored is None else column.stored.tobytes()]
        if table.points is not None:
            parts += [str(table.crs).encode(), b"".join(self.frame.geometry.to_wkb().dropna())]
            parts.append(table.points.tobytes())
        digest = hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts))
        return digest.hexdigest(), sum(map(len, parts))


_named: ContextVar[Mapping[str, InMemory]] = ContextVar("named")


def in_memory(path: str) -> InMemory | None:
    return _named.get({}).get(path)


class Inputs:
    """Turns a caller's arguments into what the command line would have given."""

    def __init__(self) -> None:
        self.named: dict[str, InMemory] = {}
        self._labels = set[Any]()  # of the surveys' columns
        self._asked_for = set[str]()

    def paths(self, given: Any) -> list[str]:
        """Of a path, a table, or several of either."""
        is_one = isinstance(given, str | os.PathLike | Mapping | np.ndarray | pd.Series) or not np.iterable(given)
        paths = []
        for each in [given] if is_one or as_frame(given) is not None else given:
            if isinstance(each, str | os.PathLike):
                paths.append(os.fspath(each))
            elif (frame := _as_table(each)) is not None:
                self._labels |= set(frame.columns)
                paths.append(self._name(type(frame).__name__, frame))
            elif hasattr(each, "columns_read"):
                raise InputError("A survey has been read already, and joins no others; give the files or the frames.")
            else:
                raise InputError(
                    f"A survey cannot be read from {type(each).__name__}; give a path, a DataFrame or a GeoDataFrame "
                    "with named columns, or a list of those."
                )
        return paths

    def plain(self, given: Any, key: str = "") -> Any:
        """Settings as a config file would hold them. A number that labels a frame's column names that column."""
        key = key.rpartition(".")[2]
        if key in _OF_RASTERS and hasattr(given, "dims"):
            return [*map(saved, given.values())] if isinstance(given, Mapping) else saved(given)
        if isinstance(given, Mapping) and as_frame(given) is None:
            inherits = key in ("where", *_OF_RASTERS)
            return {name: self.plain(each, key if inherits else str(name)) for name, each in given.items()}
        if key in _OF_POINTS and isinstance(given, np.ndarray | list) and np.shape(given)[1:] == (2,):
            given = pd.DataFrame(given, columns=["x", "y"])
        if (frame := as_frame(given)) is not None:
            return self._name(key, frame)
        if isinstance(given, np.datetime64 | date):
            return str(pd.Timestamp(given)).removesuffix(" 00:00:00")
        if isinstance(given, np.generic) or (isinstance(given, np.ndarray) and not given.ndim):
            return self.plain(given.item(), key)
        if isinstance(given, list | tuple | set | range | np.ndarray | pd.Series | pd.Index):
            return [self.plain(each, key) for each in given]
        if isinstance(given, int) and key in _OF_COLUMNS and given in self._labels:
            return str(given)
        if isinstance(given, str) and (key in ("value", "secondary") or ("." in given and given in self._labels)):
            self._asked_for.add(given)
        if hasattr(given, "dims"):
            raise InputError(
                f"{key} is an xarray object, which serves only as a covariate or as like; give a table or shapes."
            )
        return os.fspath(given) if isinstance(given, os.PathLike) else given

    def _name(self, stem: str, frame: Any) -> str:
        names = (f"<{stem}{f' {number}' * (number > 1)}>" for number in range(1, len(self.named) + 2))
        name = next(name for name in names if name not in self.named)
        self.named[name] = InMemory(name, frame, self._asked_for)
        return name


def _as_table(given: Any) -> Any:
    """A survey may also be a dict of columns."""
    if (frame := as_frame(given)) is not None or not isinstance(given, Mapping):
        return frame
    try:
        return pd.DataFrame(given)
    except (TypeError, ValueError):
        return None


@contextmanager
def python_inputs() -> Iterator[Inputs]:
    """Their names hold in this thread, until the block ends."""
    token = _named.set((inputs := Inputs()).named)
    try:
        yield inputs
    finally:
        _named.reset(token)
