"""Records as JSON plus arrays. Nothing is pickled, so reading a store runs no code from it."""

import json
import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from pydantic import BaseModel


def flatten(value: Any, arrays: list[Any], special: Callable[[Any], Any]) -> Any:
    """`value` as JSON data, with its arrays moved to `arrays`. `special` may stand in for any part."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if (replacement := special(value)) is not None:
        return replacement
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    # An inner function that called itself would be a reference cycle, and keep the arrays in memory.
    walk = partial(flatten, arrays=arrays, special=special)
    if isinstance(value, tuple | list):
        return [walk(item) for item in value]
    if isinstance(value, dict):
        return {"items": [[key, walk(item)] for key, item in value.items()]}
    name = f"{type(value).__module__}:{type(value).__name__}"
    if isinstance(value, BaseModel):
        return {"model": name, "values": value.model_dump(mode="json")}
    return {"record": name, "fields": {field.name: walk(getattr(value, field.name)) for field in fields(value)}}


def rebuild(tree: Any, arrays: list[Any], store: object) -> Any:
    match tree:
        case list():
            return tuple(rebuild(item, arrays, store) for item in tree)
        case {"array": number}:
            return arrays[number]
        case {"items": items}:
            return {key: rebuild(item, arrays, store) for key, item in items}
        case {"model": name, "values": values}:
            return _our_class(name).model_validate(values)
        case {"record": name, "fields": values}:
            return _our_class(name)(**{key: rebuild(item, arrays, store) for key, item in values.items()})
        case {"store": _}:
            return store
    return tree


def to_bytes(tree: Any, arrays: list[Any]) -> bytes:
    """A line of JSON, then the arrays' bytes.

    Not npz: NumPy parses its headers with `ast`, which fails at random on two threads in some releases of Python 3.11.
    """
    header = {"tree": tree, "arrays": [[array.dtype.str, array.shape] for array in arrays]}
    return b"".join([json.dumps(header).encode(), b"\n", *(_raw(array) for array in arrays)])


def _raw(array: Any) -> Any:
    """With no copy, if its cells lie in order."""
    return array.reshape(-1).view(np.uint8) if array.flags.c_contiguous else array.tobytes()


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
    if not (isinstance(found, type) and (is_dataclass(found) or issubclass(found, BaseModel))):
        raise ValueError(f"{name} is not one of krigeflow's records")
    return found
