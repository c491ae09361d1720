"""The settings that say how to read a survey."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from krigeflow.errors import InputError
from krigeflow.settings_group import AnyNumberOf, SettingsGroup, as_tuple

LOCAL = "local"
"""In place of a CRS: planar coordinates on no known system, whatever their names and sizes suggest."""


def _names_a_year(given: str) -> str:
    if "%y" not in given.lower():
        raise ValueError(f"{given!r} has no year; write it like '%d/%m/%Y'")
    return given


DateFormat = Annotated[str, AfterValidator(_names_a_year)]


Code = Annotated[str, BeforeValidator(str)]
CodeMeaning = Literal["reading", "below", "above", "gap", "rejected", "superseded", "blank", "spike", "control"]
_MOST_SECONDARY = 8


def conditions(texts: Iterable[str]) -> dict[str, list[str]]:
    """`COL=VALUE` texts as the setting `where`."""
    found: dict[str, list[str]] = {}
    for text in texts:
        column, equals, wanted = str(text).partition("=")
        if not (column.strip() and equals):
            raise InputError(f"--where {text} names no value; write it as COL=VALUE or COL=LOW..HIGH.")
        found.setdefault(column.strip(), []).append(wanted)
    return found


def _spelled(wanted: object) -> str:
    return "" if wanted is None else str(wanted)


class ReadingSettings(SettingsGroup):
    """How to read the survey files. Whatever is left unset is worked out from each file."""

    value: str | int | tuple[str | int, ...] | None = None
    """The column to map, by name or by number from 1. A list makes a map of each."""
    by: str | int | None = None
    """A column, such as the analyte, each of whose values gets a map of its own."""
    where: dict[str, AnyNumberOf[str]] = Field(default_factory=dict)
    """The rows to read: for each column, a value, a range such as `0..30` or `2024-01-01..2024-06-30`, or a list of
    these."""
    pool: AnyNumberOf[Code] = ()
    """Columns whose groups, such as two aquifers, are averaged on purpose."""
    sites: str | None = None
    """A table of the sites' positions, joined on the site's name; `FILE#NAME` picks a sheet or layer."""
    site: str | int | None = None
    """The column of site names."""
    date: str | int | None = None
    """The column of dates."""
    date_format: DateFormat | None = None
    """How the dates are written, as for `strptime`, such as `%d/%m/%Y`."""
    depth: str | int | None = None
    """The column of depths, or a layer's two columns as `TOP..BOTTOM`. Metres, unless the file gives a unit."""
    depth_unit: Literal["m", "cm", "mm", "ft", "in"] | None = None
    """The unit of depths for which the file gives none."""
    unit: str | None = None
    """The unit of values for which the file gives none, such as `mg/l`."""
    error: str | int | None = None
    """The column of each reading's own standard error, in the unit of its value."""
    kind: Literal["amount", "presence", "class", "count"] | None = None
    """What the value records. Null takes 0 and 1, or yes and no, as presence, other words as classes, and numbers as
    amounts."""
    trials: str | int | None = None
    """The column of how many were examined, of which the value counts the cases."""
    effort: str | int | None = None
    """The column of the effort that the value's count took, such as hours searched or an area."""
    secondary: AnyNumberOf[Code] = ()
    """Up to eight other measured variables: columns, or other values of the column of analytes."""
    covariate_columns: dict[str, str] = Field(default_factory=dict)
    """By a covariate's name, the column that holds its value at the samples, such as `{dem: height}`."""
    free_product: AnyNumberOf[Code] | None = None
    """The analytes that are high in a well that holds free product (NAPL). Null takes TPH and BTEX, and `[]` none."""
    x: str | int | None = None
    """The column of eastings or longitudes, by name or by number from 1."""
    y: str | int | None = None
    """The column of northings or latitudes, by name or by number from 1."""
    crs: str | None = None
    """The CRS of files that state none: an EPSG code, WKT, a PROJ string, or `local` for a site grid."""
    missing: tuple[float | str, ...] = ()
    """Further codes, numbers or text, that mean a missing value."""
    codes: dict[str, dict[CodeMeaning, AnyNumberOf[Code]]] = Field(default_factory=dict)
    """A laboratory's own codes, by column and meaning, such as `{Flag: {below: [K], rejected: [X, Z], reading: A}}`."""
    sheet: str | int | None = None
    """The sheet of a workbook, by name or by number from 1."""
    layer: str | None = None
    """The layer of a GeoPackage, or the file within a zip."""
    detection_limit_factor: float | None = Field(default=None, ge=0, le=1)
    """Null models a value such as `< 2` as lying under its limit; a number replaces it by that fraction of it."""
    negative_is_limit: bool | None = None
    """True reads -2 as `< 2`, and false as a value. Null reads it as a value, unless it looks like a limit."""
    encoding: str | None = None
    """The code page of text files that are not Unicode, such as `cp1250`; null takes `cp1252`."""
    separator: str | None = None
    """The character between the cells of a text file, or `tab` or `space`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for numbers such as `1,234` that can be read either way."""
    max_megabytes: float = Field(default=1000, gt=0)
    """The largest file that is read, with its sidecars and once unpacked."""

    @property
    def makes_several(self) -> bool:
        """Whether each variable gets a map in a folder of its own."""
        return self.by is not None or isinstance(self.value, tuple)

    @property
    def size_column(self) -> str | int | None:
        return self.effort if self.trials is None else self.trials

    @property
    def of_plain_numbers(self) -> Self:
        """For another column than the mapped one."""
        return self.but(error=None, trials=None, effort=None, kind="amount")

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if self.trials is not None and self.effort is not None:
            raise ValueError("give trials for cases among those examined, or else effort, and not both")
        if self.size_column is not None and self.kind not in (None, "count"):
            raise ValueError(f"trials and effort are for counts; leave out the kind {self.kind}")
        return self

    @field_validator("where", mode="before", json_schema_input_type=dict[str, Any] | list[str] | str | None)
    @classmethod
    def _conditions(cls, given: Any) -> Any:
        given = given if isinstance(given, Mapping) else conditions(as_tuple(given or ()))
        return {str(column): [_spelled(each) for each in as_tuple(wanted)] for column, wanted in given.items()}

    @field_validator(
        "value", "by", "site", "date", "depth", "error", "trials", "effort", "x", "y", "sheet", mode="before"
    )
    @classmethod
    def _name_or_number(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            names = tuple(dict.fromkeys(map(cls._name_or_number, given)))
            return names if len(names) > 1 else next(iter(names), None)
        if isinstance(given, bool):
            raise ValueError(f"{given} is no name; YAML reads y, no and on as true or false, so put the name in quotes")
        if isinstance(given, int) and given < 1:
            raise ValueError(f"{given} was given, but numbering starts at 1")
        return given

    @field_validator("secondary")
    @classmethod
    def _few_enough(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        if len(names := tuple(dict.fromkeys(given))) > _MOST_SECONDARY:
            raise ValueError(
                f"{len(names)} secondary variables were given, but at most {_MOST_SECONDARY} are taken; keep those "
                "that follow the main one most closely"
            )
        return names

    @field_validator("crs", mode="before", json_schema_input_type=str | int | None)
    @classmethod
    def _known_crs(cls, given: Any) -> str | None:
        if given is None:
            return None
        if str(given).strip().lower() == LOCAL:
            return LOCAL
        from krigeflow.survey.positions.crs import parse_crs  # PROJ is slow to load, and most settings name no CRS

        return parse_crs(given)

    @field_validator("missing", mode="before", json_schema_input_type=list[float | str] | float | str | None)
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        if given is None:
            return ()
        return (given,) if isinstance(given, str | int | float) else given

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, given: str | None) -> str | None:
        try:
            "a".encode(given or "utf-8")
        except LookupError:
            raise ValueError(f"{given!r} is no known encoding; give one such as utf-8 or cp1252") from None
        return given

    @field_validator("separator")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        if given is None:
            return None
        mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(given.lower(), given)
        if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
            raise ValueError(f"{given!r} cannot separate cells; give one character, or tab or space")
        return mark
