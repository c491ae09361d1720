"""A table of places beside the survey, such as targets or sites. It may or may not be laid out like the survey."""

from collections.abc import Callable
from typing import TypeVar

from krigeflow.errors import InputError
from krigeflow.survey.formats.tables import read_table
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table

Found = TypeVar("Found")


def read_places(
    file: str, settings: ReadingSettings, locate: Callable[[Table, ReadingSettings], Found], part: str | None = None
) -> tuple[Table, Found]:
    """The table and what `locate` finds in it, first without the survey's own settings, then with them.

    Args:
        part: the sheet or layer.
    """
    if part:
        settings = settings.but(sheet=part, layer=part)
    unaided = settings.but(x=None, y=None, sheet=part, layer=part, separator=None)
    by_number = str(settings.x).isdecimal() or str(settings.y).isdecimal()
    attempts = [unaided, settings] if by_number else [unaided.but(x=settings.x, y=settings.y), unaided, settings]
    errors = []
    for attempt in dict.fromkeys(attempts):
        try:
            table = read_table(file, attempt)
            headerless = by_number and not any(table.names) and len(table.columns) > 2
            return table, locate(table, settings if headerless else attempt)
        except InputError as error:
            errors.append(error)
    raise errors[0]
