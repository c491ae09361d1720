"""From the name of a variable to its readings in one file. The name is that of a column, or of an analyte."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from krigeflow.errors import InputError, NoReadings
from krigeflow.settings_group import suggest
from krigeflow.survey.columns import find_column, is_result
from krigeflow.survey.reading import PlacedTable, SurveyFile, measure
from krigeflow.survey.rows.pooling import quantity_columns
from krigeflow.survey.rows.selection import one_label
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Labels
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import find_name, split_unit
from krigeflow.survey.values.units import is_unit

Place = Callable[[ReadingSettings], PlacedTable]


def read_main(file: PlacedTable, settings: ReadingSettings, group: str | None = None) -> SurveyFile:
    """The value is a column, or else one of the analytes of a long table or a crosstab."""
    if settings.value is not None and not _is_column(file, settings.value):
        if analyte := _analyte(file, str(settings.value), quantity_columns(file.table)):
            return _read_analyte(*analyte, settings.but(value=None), group)
        if file.table.with_role("quantity") and file.table.with_role("value"):
            names = file.table.columns[file.table.with_role("quantity")[0]].labels().names
            remedy = suggest(str(settings.value), names[:40])
            raise NoReadings(f"{file.table.file} has no column or analyte {settings.value!r}; with --value, {remedy}.")
    return _named(measure(file, settings), file, settings, group)


def read_secondary(name: str, place: Place, settings: ReadingSettings) -> SurveyFile:
    """A column; or a value of `by`, of a column that `where` selects the main variable by, or of the analytes."""
    selecting = [column for column, wanted in settings.where.items() if not any(".." in each for each in wanted)]
    for freed in (None, *selecting):
        try:
            file = place(settings.but(where={key: each for key, each in settings.where.items() if key != freed}))
        except NoReadings:
            continue
        table = file.table
        if _is_column(file, name):
            index = find_column(table, name, "--secondary")
            is_aside = bool(quantity_columns(table) or settings.by) and not is_result(table.columns[index])
            return measure(file, settings.but(value=name, unit=None), is_aside)
        columns = [find_column(table, each, "--by") for each in (settings.by, freed) if each is not None]
        if analyte := _analyte(file, name, columns + quantity_columns(table)):
            is_one_column = isinstance(settings.value, str | int) and _is_column(file, settings.value)
            return _read_analyte(*analyte, settings.but(value=settings.value if is_one_column else None))
    raise NoReadings(f"no column or analyte is called {name!r}; check the name that --secondary gives.")


def _is_column(file: PlacedTable, name: object) -> bool:
    return bool(find_name(str(name), file.table.names)) or (
        str(name).isdecimal() and int(str(name)) <= len(file.table.columns)
    )


def _analyte(file: PlacedTable, name: str, columns: list[int]) -> tuple[PlacedTable, str] | None:
    """The rows that have this name in one of the columns, perhaps before a unit; and the name as they have it."""
    for at in columns:
        labels = file.table.columns[at].labels()
        bare = Labels(labels.index, tuple(split_unit(each)[0] for each in labels.names))
        if found := one_label(name, labels, file.table.label(at)) or one_label(name, bare, file.table.label(at)):
            return file.take(np.flatnonzero(labels.index == found[0])), labels.names[found[0]]
    return None


def _read_analyte(file: PlacedTable, label: str, settings: ReadingSettings, group: str | None = None) -> SurveyFile:
    read, name = _named(measure(file, settings), file, settings, label), ", ".join(filter(None, (label, group)))
    return read if group in (None, label) else replace(read, measured=replace(read.measured, name=name))


def require_value(file: PlacedTable, value: object) -> None:
    """A round that did not analyse for a variable lacks its column, and the other rounds still count."""
    try:
        if value is not None and not _analyte(file, str(value), quantity_columns(file.table)):
            find_column(file.table, value if isinstance(value, int) else str(value), "--value")
    except InputError as error:
        raise NoReadings(str(error)) from None


def _named(read: SurveyFile, file: PlacedTable, settings: ReadingSettings, group: str | None = None) -> SurveyFile:
    """A map of `result` where the analyte is Toluene is a map of Toluene."""
    table, name = file.table, read.measured.name
    if group is not None:
        name = (
            group if headings.RESULT(name) or table.with_role("value") == [read.measured.column] else f"{name}, {group}"
        )
    else:
        selected = [find_column(table, column, "--where") for column, each in settings.where.items() if len(each) == 1]
        kinds = (headings.QUANTITY, headings.PERHAPS_QUANTITY)
        analytes = [table.columns[at].cell(0) for at in selected if any(kind(table.names[at]) for kind in kinds)]
        name = analytes[0] if analytes and headings.RESULT(name) else name
    unit = read.measured.unit
    if unit is None and (in_name := split_unit(name)[1]) and is_unit(in_name):  # as in a crosstab's `Lead (mg/kg)`
        unit = in_name
    return replace(read, measured=replace(read.measured, name=name, unit=unit))
