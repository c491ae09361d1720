"""The stage that makes one survey of a region's arrivals, leaving out those that cannot be part of it."""

from dataclasses import dataclass

import numpy as np

from krigeflow.errors import InputError, NoReadings
from krigeflow.region.arrivals import Arrival
from krigeflow.region.combining import combine
from krigeflow.region.description import Combining
from krigeflow.store.files import is_transient
from krigeflow.survey.api import Surveys, by_variable, join_variables, warn_of_dates
from krigeflow.survey.files.sources import Source, find_sources
from krigeflow.survey.joining import check_agreement, check_positions
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import REMEDY, spell_date
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.variables import ONLY, read_variables

_TIME_ZONES = np.timedelta64(2, "D")  # a date may be this far ahead of today's in UTC


@dataclass(frozen=True, eq=False)
class Gathered:
    surveys: Surveys  # every reading
    shown: dict[str, Survey]  # those that each map shows; empty if no arrival could be read
    period: tuple[str, ...]  # their first and last dates
    left_out: dict[str, str]  # the reason, by path


def gather(
    arrivals: tuple[Arrival, ...],
    sites: tuple[Source, ...],
    reading: ReadingSettings,
    own: dict[str, ReadingSettings],
    rule: Combining,
    today: int,
    units: dict[str, str],
) -> Gathered:
    """Reads the arrivals as `map` reads its files, except that a bad file stops nothing.

    Args:
        sites: the tables of sites, for the cache's sake.
        today: in days since 1970; it tells which dates lie in the future.
        units: those of the region's earlier maps, by variable. Its limits are in them, so they must not change.
    """
    read, left_out = [], {}
    for source in (arrival.source for arrival in arrivals):
        try:
            read.append({variable: (source, each) for variable, each in read_variables(source, reading, own).items()})
        except Exception as error:
            left_out[source.path] = _fault(source.path, error)
    for source in (*(arrival.source for arrival in arrivals), *sites):
        if find_sources(source.path, reading)[0].sha256 != source.sha256:  # or the cache would file it wrongly
            raise OSError(f"{source.path} changed while it was being read")

    files, variables, skipped = {}, {}, {}
    for variable, found in by_variable(read).items():
        usable, faults = _admit(found, reading, rule, np.datetime64(today, "D"))
        for path, fault in faults.items():
            if variable.name == ONLY or not isinstance(fault, NoReadings):
                left_out.setdefault(path, f"{variable.name} of " * (variable.name != ONLY) + str(fault))
        if usable:
            files[variable.name], variables[variable.name] = usable, variable
        else:
            skipped[variable.name] = str(next(iter(faults.values())))
    first_units = {name: unit for name, each in files.items() for unit in [f.measured.unit for f in each[::-1]] if unit}
    surveys = join_variables(files, variables, skipped, reading, first_units | units)

    arrived, shown, ends = {arrival.source.path: arrival.arrived for arrival in arrivals}, {}, []
    for name, survey in surveys.of.items():
        dates = (1000 * np.array([arrived[source.path] for source in survey.sources])).astype("datetime64[ms]")
        dates = dates[survey.source_index]
        dates = dates if survey.dates is None else np.where(np.isnat(survey.dates), dates, survey.dates)
        shown[name], dates = combine(survey, dates, rule)
        ends += [dates.min(), dates.max()]
    return Gathered(surveys, shown, (spell_date(min(ends)), spell_date(max(ends))) if ends else (), left_out)


def _admit(
    found: list[tuple[Source, SurveyFile | InputError]], reading: ReadingSettings, rule: Combining, today: np.datetime64
) -> tuple[list[SurveyFile], dict[str, InputError]]:
    """One variable's files that agree with those which arrived before them, and the fault of each other one."""
    usable: list[SurveyFile] = []
    faults = {}
    for source, file in found:
        try:
            if isinstance(file, InputError):
                raise file
            if rule.combine == "all":
                warn_of_dates(file)
            else:
                _require_dates(file, today)
            check_agreement([*usable, file], reading)
            check_positions(file, (usable or [file])[0], reading)
            usable.append(file)
        except InputError as error:
            faults[source.path] = error
    undated = [file for file in usable if file.dates is None]
    for file in undated if len(undated) < len(usable) else ():
        file.log.warn("it has no column of dates though other surveys do, so its arrival counts as its date")
    return usable, faults


def _require_dates(file: SurveyFile, today: np.datetime64) -> None:
    """For a map that depends on which readings are the newest."""
    if file.date_problem:
        raise InputError(f"{file.log.file}: {file.date_problem}.")
    if file.dates is None:
        return
    file.log.drop(np.isnat(file.dates), "no readable date", REMEDY)
    # One mistyped year would otherwise hide every later reading.
    file.log.drop(file.dates >= today + _TIME_ZONES, "a date in the future", "correct the date")
    if not file.log.kept.any():
        raise InputError(f"{file.log.file} has no readable date in the past; {REMEDY}.")


def _fault(path: str, error: Exception) -> str:
    """What is wrong with a file. A failure of the machine is raised again, so that it is not held against the file."""
    for cause in (error, error.__context__):
        if cause and (is_transient(cause) or isinstance(cause, MemoryError)):
            raise cause
    if isinstance(error, OSError):
        raise error
    return str(error) if isinstance(error, InputError) else f"{path} cannot be read ({error!r}); save it again."
