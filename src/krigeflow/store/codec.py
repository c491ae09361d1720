"""Records as JSON plus arrays. Nothing is pickled, so reading a store runs no code from it."""

import json
import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any

import numpy as np

from krigeflow.settings_group import SettingsGroup


def flatten(value: Any, arrays: list[Any], special: Callable[[Any], Any]) -> Any:
    """`value` as JSON data, with its arrays moved to `arrays`. `special` may stand in for any part."""

    def walk(part: Any) -> Any:
        if isinstance(part, np.generic):
            return part.item()
        if part is None or isinstance(part, str | int | float):
            return part
        if (replacement := special(part)) is not None:
            return replacement
        if isinstance(part, np.ndarray):
            arrays.append(part)
            return {"array": len(arrays) - 1}
        if isinstance(part, tuple | list):
            return [walk(item) for item in part]
        if isinstance(part, dict):
            return {"items": [[key, walk(item)] for key, item in part.items()]}
        name = f"{type(part).__module__}:{type(part).__name__}"
        if isinstance(part, SettingsGroup):
            return {"settings": name, "values": part.model_dump(mode="json")}
        return {"record": name, "fields": {field.name: walk(getattr(part, field.name)) for field in fields(part)}}

    return walk(value)


def rebuild(tree: Any, arrays: list[Any], store: object) -> Any:
    def walk(part: Any) -> Any:
        match part:
            case list():
                return tuple(walk(item) for item in part)
            case {"array": number}:
                return arrays[number]
            case {"items": items}:
                return {key: walk(item) for key, item in items}
            case {"settings": name, "values": values}:
                return _our_class(name).parse(values)
            case {"record": name, "fields": values}:
                return _our_class(name)(**{key: walk(item) for key, item in values.items()})
            case {"store": _}:
                return store
        return part

    return walk(tree)


def to_bytes(tree: Any, arrays: list[Any]) -> bytes:
    """A line of JSON, then the arrays' bytes.

    Not npz: NumPy parses its headers with `ast`, which fails at random on two threads in some releases of Python 3.11.
    """
    header = {"tree": tree, "arrays": [[array.dtype.str, array.shape] for array in arrays]}
    return b"".join([json.dumps(header).encode(), b"\n", *(array.tobytes() for array in arrays)])


def from_bytes(data: bytes, store: object) -> Any:
    start = data.index(b"\n") + 1
    header, arrays = json.loads(data[:start]), []
    for kind, shape in header["arrays"]:
        arrays.append(np.frombuffer(data, kind, math.prod(shape), start).reshape(shape).copy())
        start += arrays[-1].nbytes
    return rebuild(header["tree"], arrays, store)


def _our_class(name: str) -> Any:
    module, _, title = name.partition(":")
    found = getattr(import_module(module), title) if module.startswith("krigeflow.") else None
    if not (isinstance(found, type) and (is_dataclass(found) or issubclass(found, SettingsGroup))):
        raise ValueError(f"{name} is not one of krigeflow's records")
    return found
