"""The variables in a file: one, or one for each value column and each value of `--by`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import numpy as np

from krigeflow.errors import InputError, NoReadings
from krigeflow.settings_group import as_tuple
from krigeflow.survey.choosing import Place, read_main, read_secondary, require_value
from krigeflow.survey.columns import find_column
from krigeflow.survey.files.sources import Source
from krigeflow.survey.reading import PlacedTable, SurveyFile, place_file
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.text.names import label_key, same_name, split_unit
from krigeflow.survey.values.free_product import FREE_PRODUCT, NAMES, dissolves_from_product

ONLY = ""
"""The name under which a run with one variable keeps it."""
SECONDARY = "the secondary variable "
"""Before its name, while it is kept among the variables that are mapped."""

_MOST = 2000  # variables
# The settings that placing a file does not read.
_OF_VALUES: tuple[str, ...] = (
    "value",
    "error",
    "detection_limit_factor",
    "negative_is_limit",
    "secondary",
    "pool",
    "unit",
)
_OF_VALUES += ("kind", "trials", "effort")


@dataclass(frozen=True)
class Variable:
    name: str
    value: str | int | None  # the column
    group: str | None  # its value of `by`
    secondary: tuple[str, ...] = ()  # the names of its secondary variables
    serves_as: str | None = None  # if it is only read as a secondary variable, that name

    def alone(self, settings: ReadingSettings) -> ReadingSettings:
        """The settings that read only this variable."""
        where = settings.where | ({} if self.group is None else {str(settings.by): (self.group,)})
        return settings.but(value=self.value, by=None, where=where)


def read_variables(
    source: Source,
    settings: ReadingSettings,
    own: dict[str, ReadingSettings],
    placing: Callable[[Source, ReadingSettings], PlacedTable] = place_file,
) -> dict[Variable, SurveyFile | InputError]:
    """Each variable's readings, or why it has none. `own` has the settings of those that differ, by name."""
    place = cache(partial(placing, source))
    found: dict[Variable, SurveyFile | InputError] = {}
    if settings.makes_several:
        found = _several(source, place, settings, own)
    else:
        only = Variable(ONLY, None, None, settings.secondary)
        try:
            require_value(place(settings), settings.value if settings.secondary else None)
            found[only] = read_main(place(settings), settings)
        except NoReadings as error:
            if not settings.secondary:
                raise
            found[only] = error
    for name in dict.fromkeys(name for each in (settings, *own.values()) for name in each.secondary):
        variable = Variable(SECONDARY + name, None, None, serves_as=name)
        try:
            found[variable] = read_secondary(name, place, settings.of_plain_numbers)
        except InputError as error:
            found[variable] = error
    if any(isinstance(f, SurveyFile) and dissolves_from_product(f.measured.name, settings) for f in found.values()):
        for name in NAMES:
            with suppress(NoReadings):
                gauged = read_secondary(name, place, settings.of_plain_numbers.but(unit=None))
                return found | {Variable(SECONDARY + FREE_PRODUCT, None, None, serves_as=FREE_PRODUCT): gauged}
    return found


def _several(
    source: Source, place: Place, settings: ReadingSettings, own: dict[str, ReadingSettings]
) -> dict[Variable, SurveyFile | InputError]:
    if isinstance(settings.value, tuple) and settings.error is not None:
        raise InputError("One column of errors cannot serve several of values; set reading.error under variables.")
    groups = cache(lambda each: _groups(place(each), each))
    found: dict[Variable, SurveyFile | InputError] = {}
    for value, (group, _) in product(as_tuple(settings.value), groups(settings).values()):
        label = _label(place(settings), value) if isinstance(settings.value, tuple) else None
        name = ", ".join(filter(None, (label, group)))
        chosen = next((each for given, each in own.items() if same_name(given, name)), settings)
        variable = Variable(name, value, group, chosen.secondary)
        try:
            shared = chosen.but(**{name: getattr(settings, name) for name in _OF_VALUES})
            if label_key(group or "") not in groups(shared):
                raise NoReadings(f"{source.path} has no row of {group} that meets its --where; check that setting.")
            file, reading = groups(shared)[label_key(group or "")][1](), chosen.but(value=value)
            require_value(file, value)
            found[variable] = read_main(file, reading, group)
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


def _label(file: PlacedTable, value: str | int) -> str:
    is_number = str(value).isdecimal() and 1 <= int(value) <= len(file.table.columns)
    return (
        split_unit(file.table.label(int(value) - 1))[0] if is_number and value not in file.table.names else str(value)
    )
