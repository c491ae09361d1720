"""Any file as a table."""

from dataclasses import replace
from importlib import import_module
from types import ModuleType

from krigeflow.errors import InputError
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.in_memory import in_memory
from krigeflow.survey.files.kinds import format_of
from krigeflow.survey.files.remote import on_disk
from krigeflow.survey.files.unpacking import unpacked
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table


def reader_of(path: str) -> ModuleType:
    """It is imported only now, so that a CSV does not wait for GDAL."""
    return import_module(f"krigeflow.survey.formats.{format_of(path)}")


def read_table(path: str, settings: ReadingSettings) -> Table:
    if given := in_memory(path):
        table = given.table
    else:
        with on_disk(path) as local, refusing_damage(local, OSError), unpacked(local, settings) as plain:
            table = reader_of(plain).read(plain, settings)
    if not len(table.lines):
        raise InputError(f"{path} holds no rows of data; give a table that does.")
    return replace(table, file=path)
