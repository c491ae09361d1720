"""The file formats. A new one is a module with ``read(path, settings) -> Table`` and an entry here."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from krigeflow.errors import InputError
from krigeflow.survey.files.remote import on_disk
from krigeflow.survey.settings import ReadingSettings

if TYPE_CHECKING:
    from krigeflow.survey.table import Table

# Modules are named, not imported, so that a CSV does not wait for GDAL.
FORMATS = {
    "delimited": (".csv", ".tsv", ".tab", ".txt", ".dat", ".xyz", ".gslib", ".geoeas", ".eas", ".prn"),
    "workbook": (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    "parquet": (".parquet", ".geoparquet", ".pq"),
    "geojson": (".geojson", ".json"),
    "layers": (".gpkg", ".shp", ".zip"),
}
SUFFIXES = {suffix: module for module, suffixes in FORMATS.items() for suffix in suffixes}

_SIGNATURES = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1": "parquet",
    b"SQLite format 3": "layers",
}


def format_of(path: str) -> str:
    """The module that reads `path`. Instruments save text as .xls and people rename workbooks, so content counts."""
    named = SUFFIXES.get(Path(path).suffix.lower(), "delimited")
    if named not in ("delimited", "workbook"):
        return named
    with Path(path).open("rb") as file:
        start = file.read(16)
    return next((module for mark, module in _SIGNATURES.items() if start.startswith(mark)), "delimited")


def read_table(path: str, settings: ReadingSettings) -> "Table":
    with on_disk(path) as local, refusing_damage(local, OSError):
        table: Table = import_module(f"krigeflow.survey.formats.{format_of(local)}").read(local, settings)
    if not len(table.lines):
        raise InputError(f"{path} holds no rows of data; give a file that does.")
    return replace(table, file=path)


@contextmanager
def refusing_damage(path: str, *errors: type[BaseException]) -> Iterator[None]:
    """Turns a library's complaint about a file into one sentence."""
    try:
        yield
    except InputError:
        raise
    except errors as error:
        cause = getattr(error, "strerror", None) or str(error).replace(str(Path(path).resolve()), path)
        cause = " ".join(cause.split())[:160].rstrip(".")
        raise InputError(f"{path} cannot be read ({cause}); check that it is whole, or save it again.") from None
