"""Files in, a survey of each variable out: read each file, then join the files of each variable."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar
from warnings import warn

import numpy as np

from krigeflow.errors import InputError, KrigeflowWarning, NoReadings
from krigeflow.survey.files.in_memory import python_inputs
from krigeflow.survey.files.sources import Source, find_sources
from krigeflow.survey.joining import join, working_crs
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import REMEDY
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.text.names import label_key
from krigeflow.survey.values.levels import check_levels
from krigeflow.survey.variables import ONLY, SECONDARY, Variable, read_variables

Item = TypeVar("Item")


def read_survey(
    path_or_paths: Any,
    *,
    value: str | int | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    crs: str | int | None = None,
    missing: float | str | Sequence[float | str] = (),
    sheet: str | int | None = None,
    layer: str | None = None,
    where: Mapping[str, object] | None = None,
    sites: Any = None,
    site: str | int | None = None,
    date: str | int | None = None,
    depth: str | int | None = None,
    secondary: str | Sequence[str] = (),
    **other_reading_settings: Any,
) -> Survey:
    """Read a file, a folder, a DataFrame or a GeoDataFrame, or several of them, as one survey.

    Columns are given by name or by number from 1. Those that are not given are found by their usual names.

    Args:
        path_or_paths: a file or a folder, local or on S3; a DataFrame or a GeoDataFrame; or a list of these. A frame's
            index is read as its first columns, unless it only numbers the rows.
        value: the column of measurements.
        x: the column of eastings or longitudes.
        y: the column of northings or latitudes.
        crs: the CRS of tables that state none, such as "EPSG:28992", or "local" for a site grid.
        missing: further codes that mean a missing value.
        sheet: the sheet of a workbook.
        layer: the layer of a GeoPackage or zip.
        where: the rows to read. For each column give a value, a range such as "0..30" or "2024-01-01..2024-06-30",
            or a list of these.
        sites: a file or a frame with the position of each site, for results that only name their sites.
        site: the column of site names.
        date: the column of dates.
        depth: the column of depths, or a layer's two columns as in "from_cm..to_cm".
        secondary: up to eight other measured variables: columns, or other analytes of a long table.
        other_reading_settings: any other of the `reading` settings, such as `decimal=","`.

    Returns:
        The survey. `coords` are planar, in the CRS `crs`, and `values` has a number for each. `sites` has each
        reading's site name, or else its position, and `dates` its datetime64; `dates` is None if the files have none.
        `censored` marks the values that were given as a limit, and `limits` has those limits. In `values` a non-detect
        has half its limit, or the fraction that `detection_limit_factor` gives. `notes` lists the rows that were
        dropped or changed, and `summary()` gives the figures that `krigeflow inspect --json` prints. `depths`
        are in metres and positive down, or None. `secondary` has a survey of each secondary variable, by its name.

    Raises:
        ValueError: if a file cannot be read, or can be read in two ways. The message names the setting that decides.

    Example:
        >>> survey = read_survey("data/meuse.csv", value="zinc", crs="EPSG:28992")
        >>> survey.coords.shape, float(survey.values.max())
        ((155, 2), 1839.0)
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"x": [0, 10, 20], "y": [5, 0, 5], "lead": [3.5, "<2", None]})
        >>> read_survey(frame, crs="local").censored
        array([False,  True])
    """
    given: dict[str, Any] = {"value": value, "x": x, "y": y, "crs": crs, "missing": missing, "sheet": sheet}
    given |= {"layer": layer, "where": where, "sites": sites, "site": site, "date": date}
    given |= {"depth": depth, "secondary": secondary}
    with python_inputs() as inputs:
        paths = inputs.paths(path_or_paths)
        settings = ReadingSettings.parse(inputs.plain(given | other_reading_settings))
        if settings.makes_several:
            raise InputError("read_survey reads one variable; give one value column, and select its rows with where=.")
        survey = ingest(find_sources(paths, settings), settings).only
    for warning in survey.warnings:
        warn(warning, KrigeflowWarning, stacklevel=2)
    return survey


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
