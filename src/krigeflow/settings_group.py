"""The base of every group of settings, and the one place where a bad setting becomes a sentence."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from textwrap import shorten
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    GetPydanticSchema,
    ValidationError,
    model_validator,
)

from krigeflow.errors import InputError

Item = TypeVar("Item")

_DEEPEST = 20  # levels of groups and lists; the deepest setting has fewer than half as many
TOO_DEEP = f"A setting is nested more than {_DEEPEST} levels deep; check its dots and brackets."


def as_tuple(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, Collection) and not isinstance(given, str | Mapping) else (given,)


class _OneOrMany:
    """Marks a list that may be given as a single value, and says so in the JSON Schema."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return BeforeValidator(as_tuple).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        many = handler(schema)
        return {"anyOf": [many["items"], many]}


Several = Annotated[tuple[Item, ...], Field(min_length=1), _OneOrMany()]
AnyNumberOf = Annotated[tuple[Item, ...], _OneOrMany()]


class SettingsGroup(BaseModel):
    """Frozen settings that refuse unknown keys. A field's docstring is its entry in the manual."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise ValueError(f"there is no setting {key!r}; {suggest(str(key), cls.model_fields)}")
        return given

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(str(part) for part in first["loc"] if str(part).isidentifier())
            if first["type"] == "value_error":
                reason = first["msg"].removeprefix("Value error, ").rstrip(".")
            else:
                given_text = shorten(repr(first["input"]), 200, placeholder=" ...")
                reason = f"{given_text} was given, but the {first['msg'][0].lower()}{first['msg'][1:]}"
            raise InputError(f"Bad setting{' ' + key if key else ''}: {reason}.") from None

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    def but(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        return self.parse(dict(self) | changes)

    def only(self, base: type["Base"]) -> "Base":
        """The part of these settings that a base class declares, so that a stage's cache key holds no others."""
        return base.parse({name: getattr(self, name) for name in base.model_fields})


Base = TypeVar("Base", bound=SettingsGroup)


def suggest(word: str, known: Collection[str], otherwise: str | None = None) -> str:
    """The remedy for a word that is not among the `known` ones."""
    close = get_close_matches(word, known, n=1)
    return f"use {close[0]!r} if that is what you meant" if close else otherwise or f"choose from {', '.join(known)}"


def one_of(table: Collection[str]) -> GetPydanticSchema:
    """Accepts the names in a table of parts, so that a new entry needs no change to the settings."""

    def check(name: str) -> str:
        if name not in table:
            raise ValueError(f"{name!r} is unknown; {suggest(name, table)}")
        return name

    return GetPydanticSchema(AfterValidator(check).__get_pydantic_core_schema__, lambda *_: {"enum": list(table)})


def overlay(below: dict[str, Any], above: Mapping[str, Any], group: str = "", depth: int = 1) -> dict[str, Any]:
    """Settings laid over others, group by group. A key may be a dotted path, but a name may hold dots of its own."""
    merged = dict(below)
    for path, given in above.items():
        is_name = group == "where" or (group in ("variables", "codes") and isinstance(given, Mapping))
        # In variables.PM2.5.map.exceed, the name ends at the first dot that a letter follows.
        key, *rest = (
            [str(path)]
            if is_name
            else re.split(r"\.(?=[^\W\d])" if group == "variables" else r"\.", str(path), maxsplit=1)
        )
        value = {rest[0]: given} if rest else given
        if _is_too_deep(value, depth):
            raise InputError(TOO_DEEP)
        if isinstance(value, Mapping):
            value = overlay(merged[key] if isinstance(merged.get(key), dict) else {}, value, key, depth + 1)
        merged[key] = value
    return merged


def _is_too_deep(value: Any, depth: int) -> bool:
    parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else ()
    return depth > _DEEPEST or any(_is_too_deep(part, depth + 1) for part in parts)
