"""The variables in a file: one, or one for each value column and each value of `--by`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product

import numpy as np

from krigeflow.errors import InputError, NoReadings
from krigeflow.settings_group import as_tuple
from krigeflow.survey.columns import find_column
from krigeflow.survey.files.sources import Source
from krigeflow.survey.reading import PlacedTable, SurveyFile, measure, place_file
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.text import headings
from krigeflow.survey.text.names import label_key, split_unit

ONLY = ""
"""The name under which a run with one variable keeps it."""

_MOST = 2000  # variables
_OF_VALUES = {"value", "detection_limit_factor", "negative_is_limit"}  # settings that placing a file does not read


@dataclass(frozen=True)
class Variable:
    name: str
    value: str | int | None  # the column
    group: str | None  # its value of `by`

    def alone(self, settings: ReadingSettings) -> ReadingSettings:
        """The settings that read only this variable."""
        where = settings.where | ({} if self.group is None else {str(settings.by): (self.group,)})
        return settings.but(value=self.value, by=None, where=where)


def read_variables(
    source: Source, settings: ReadingSettings, own: dict[str, ReadingSettings]
) -> dict[Variable, SurveyFile | InputError]:
    """Each variable's readings, or why it has none. `own` has the settings of those that differ, by name."""
    place = cache(partial(place_file, source))
    if not settings.makes_several:
        return {Variable(ONLY, None, None): _named(measure(file := place(settings), settings), file, settings)}
    groups = cache(lambda each: _groups(place(each), each))
    found: dict[Variable, SurveyFile | InputError] = {}
    for value, (group, _) in product(as_tuple(settings.value), groups(settings).values()):
        label = _label(place(settings), value) if isinstance(settings.value, tuple) else None
        variable = Variable(", ".join(filter(None, (label, group))), value, group)
        chosen = next((each for name, each in own.items() if label_key(name) == label_key(variable.name)), settings)
        try:
            shared = chosen.but(**{name: getattr(settings, name) for name in _OF_VALUES})
            if label_key(group or "") not in groups(shared):
                raise NoReadings(f"{source.path} has no row of {group} that meets its --where; check that setting.")
            file, reading = groups(shared)[label_key(group or "")][1](), chosen.but(value=value)
            _require(file, value)
            found[variable] = _named(measure(file, reading), file, reading, group)
        except InputError as error:
            found[variable] = error
    return found


def _groups(file: PlacedTable, settings: ReadingSettings) -> dict[str, tuple[str | None, Callable[[], PlacedTable]]]:
    if settings.by is None:
        return {"": (None, lambda: file)}
    table = file.table
    labels = table.columns[index := find_column(table, settings.by, "--by")].labels()
    if not 0 < len(labels.names) <= _MOST:
        raise InputError(
            f"{table.file} has {len(labels.names):,} values in {table.label(index)}; give --by a column with 1 to "
            f"{_MOST:,}, or select fewer rows with --where."
        )
    if (blank := file.placed.log.kept & (labels.index < 0)).any():
        file.placed.log.warn(f"no map has {file.placed.log.where(blank)}, where {table.label(index)} is empty")
    order = np.argsort(labels.index, kind="stable")
    rows = np.split(order, np.searchsorted(labels.index[order], np.arange(len(labels.names))))[1:]
    return {label_key(name): (name, partial(file.take, own)) for name, own in zip(labels.names, rows, strict=True)}


def _require(file: PlacedTable, value: str | int | None) -> None:
    """A round that did not analyse for a variable lacks its column, and the other rounds still count."""
    try:
        if value is not None:
            find_column(file.table, value, "--value")
    except InputError as error:
        raise NoReadings(str(error)) from None


def _label(file: PlacedTable, value: str | int) -> str:
    is_number = str(value).isdecimal() and 1 <= int(value) <= len(file.table.columns)
    return (
        split_unit(file.table.label(int(value) - 1))[0] if is_number and value not in file.table.names else str(value)
    )


def _named(read: SurveyFile, file: PlacedTable, settings: ReadingSettings, group: str | None = None) -> SurveyFile:
    """A map of `result` where the analyte is Toluene is a map of Toluene."""
    table, name = file.table, read.measured.name
    if group is not None:
        name = group if headings.RESULT(name) else f"{name}, {group}"
    else:
        selected = [find_column(table, column, "--where") for column, each in settings.where.items() if len(each) == 1]
        kinds = (headings.QUANTITY, headings.PERHAPS_QUANTITY)
        analytes = [table.columns[at].cell(0) for at in selected if any(kind(table.names[at]) for kind in kinds)]
        name = analytes[0] if analytes and headings.RESULT(name) else name
    return replace(read, measured=replace(read.measured, name=name))
