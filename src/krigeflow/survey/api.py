"""Files in, a survey of each variable out: read each file, then join the files of each variable."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from krigeflow.errors import InputError, NoReadings
from krigeflow.survey.files.sources import Source
from krigeflow.survey.joining import join, working_crs
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import REMEDY
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.text.names import label_key
from krigeflow.survey.values.free_product import FREE_PRODUCT, dissolves_from_product
from krigeflow.survey.values.levels import check_levels
from krigeflow.survey.variables import ONLY, SECONDARY, Variable, read_variables

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Surveys:
    """The survey of each variable, by its name."""

    of: dict[str, Survey]
    variables: dict[str, Variable]
    skipped: dict[str, str] = field(default_factory=dict)  # the reason, by name

    @property
    def only(self) -> Survey:
        return self.of[ONLY]

    def checked(self, check: Callable[[str, Survey], None]) -> "Surveys":
        """Of several variables, one that the check refuses is skipped."""
        skipped = dict(self.skipped)
        for name, survey in self.of.items():
            try:
                check(name, survey)
            except InputError as error:
                if name == ONLY:
                    raise
                skipped[name] = str(error)
        return replace(self, of={name: each for name, each in self.of.items() if name not in skipped}, skipped=skipped)


def ingest(
    sources: Sequence[Source], settings: ReadingSettings, own: dict[str, ReadingSettings] | None = None
) -> Surveys:
    """Warnings go into the records, so that they survive caching. `own` has the settings of single variables."""
    read, empty = [], []
    for source in sources:
        try:
            read.append(read_variables(source, settings, own or {}))
        except NoReadings as error:
            empty.append(error)
    if not read:
        raise empty[0]
    files, variables, skipped = {}, {}, {}
    for variable, found in by_variable(read).items():
        usable = [each for each in found if isinstance(each, SurveyFile)]
        errors = [each for each in found if isinstance(each, InputError)]
        if faults := [error for error in errors if not (usable and isinstance(error, NoReadings))]:
            if variable.name == ONLY or variable.serves_as:
                raise InputError(f"For {variable.name}: {faults[0]}") if variable.serves_as else faults[0]
            skipped[variable.name] = str(faults[0])
            continue
        for file in usable:
            warn_of_dates(file)
        if not variable.serves_as:  # a file may hold only the main variable, or only secondary ones
            idle = [each[variable] for each in read if variable in each and not _serves(each)]
            passed = [*empty, *(error for error in errors if not variable.secondary or error in idle)]
            usable[0].log.warnings += tuple(f"A file was passed over: {error}" for error in passed)
        files[variable.name], variables[variable.name] = usable, variable
    return join_variables(files, variables, skipped, settings).checked(lambda _, survey: check_levels(survey))


def _serves(read: Mapping[Variable, SurveyFile | InputError]) -> bool:
    return any(variable.serves_as and isinstance(each, SurveyFile) for variable, each in read.items())


def by_variable(read: Iterable[Mapping[Variable, Item]]) -> dict[Variable, list[Item]]:
    """What each file has of each variable. The first spelling of a name stands for the others."""
    first: dict[tuple[str, bool], Variable] = {}
    found: dict[Variable, list[Item]] = {}
    for file in read:
        spellings = Counter(label_key(variable.name) for variable in file)  # as of two columns, Pb and PB
        for variable, each in file.items():
            name = variable.serves_as or variable.name
            key = name if spellings[label_key(variable.name)] > 1 else label_key(name), bool(variable.serves_as)
            found.setdefault(first.setdefault(key, variable), []).append(each)
    return found


def join_variables(
    files: dict[str, list[SurveyFile]],
    variables: dict[str, Variable],
    skipped: dict[str, str],
    settings: ReadingSettings,
    units: Mapping[str, str | None] | None = None,
) -> Surveys:
    surveys, skipped = {}, dict(skipped)
    crs = working_crs([file for each in files.values() for file in each], settings) if files else None
    for name, own in files.items():
        try:
            surveys[name] = join(own, settings, crs, unit=(units or {}).get(name))
        except InputError as error:
            if name == ONLY:
                raise
            skipped[name] = str(error)
    serving = {
        label_key(each.serves_as): (surveys.pop(name, None), skipped.pop(name, None))
        for name, each in variables.items()
        if each.serves_as
    }
    variables = {name: each for name, each in variables.items() if not each.serves_as}
    for name in [name for name in skipped if name.startswith(SECONDARY)]:  # those that no file has
        serving[label_key(name.removeprefix(SECONDARY))] = None, skipped.pop(name)
    for name, survey in surveys.items():
        for key, wanted in {label_key(each): each for each in variables[name].secondary}.items():
            survey = _with_secondary(survey, wanted, *serving.get(key, (None, None)))
        if dissolves_from_product(survey.name, settings):
            survey = replace(survey, free_product=serving.get(label_key(FREE_PRODUCT), (None, None))[0])
        surveys[name] = survey
    return Surveys(surveys, variables, skipped)


def _with_secondary(survey: Survey, name: str, other: Survey | None, reason: str | None) -> Survey:
    if other is None:
        return survey.warning(f"The secondary variable {name} was left out: {reason}")
    if label_key(other.name) == label_key(survey.name):  # where each of several variables helps the others
        return survey
    if (other.source_crs is None) != (survey.source_crs is None):
        raise InputError(f"Only one of {survey.name} and {name} has a CRS; give the other's with --crs.")
    own = (f"For {SECONDARY}{name}: {each}" for each in other.warnings if each not in survey.warnings)
    return replace(survey.warning(*own), secondary=survey.secondary | {name: other})


def warn_of_dates(file: SurveyFile) -> None:
    """For a map that does not depend on the dates."""
    if file.date_problem:
        file.log.warn(f"its dates were not used, since {file.date_problem}")
    elif file.dates is not None and (unread := file.log.kept & np.isnat(file.dates)).any():
        file.log.warn(f"{file.columns_read.date} has no readable date on {file.log.where(unread)}; {REMEDY}")
