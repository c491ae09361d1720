"""The settings that say how to read a survey."""

from typing import Any, Literal

from pydantic import Field, field_validator

from krigeflow.settings_group import SettingsGroup

LOCAL = "local"
"""In place of a CRS: planar coordinates on no known system, whatever their names and sizes suggest."""


class ReadingSettings(SettingsGroup):
    """How to read the survey files. Whatever is left unset is worked out from each file."""

    value: str | int | None = None
    """The column to map, by name or by number from 1."""
    x: str | int | None = None
    """The column of eastings or longitudes, by name or by number from 1."""
    y: str | int | None = None
    """The column of northings or latitudes, by name or by number from 1."""
    crs: str | None = None
    """The CRS of files that state none: an EPSG code, WKT, a PROJ string, or `local` for a site grid."""
    missing: tuple[float | str, ...] = ()
    """Further codes, numbers or text, that mean a missing value."""
    sheet: str | int | None = None
    """The sheet of a workbook, by name or by number from 1."""
    layer: str | None = None
    """The layer of a GeoPackage, or the Shapefile within a zip."""
    detection_limit_factor: float = Field(default=0.5, ge=0, le=1)
    """A value such as `< 2` counts as this fraction of its limit."""
    encoding: str | None = None
    """The encoding of text files that have no byte-order mark, such as `cp1250`."""
    separator: str | None = None
    """The character between the cells of a text file, or `tab` or `space`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for numbers such as `1,234` that can be read either way."""
    max_megabytes: float = Field(default=1000, gt=0)
    """The largest file that is read, with its sidecars and once unzipped."""

    @field_validator("value", "x", "y", "sheet", mode="before")
    @classmethod
    def _name_or_number(cls, given: Any) -> Any:
        if isinstance(given, bool):
            raise ValueError(f"{given} is no name; YAML reads y, no and on as true or false, so put the name in quotes")
        if isinstance(given, int) and given < 1:
            raise ValueError(f"{given} was given, but numbering starts at 1")
        return given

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
