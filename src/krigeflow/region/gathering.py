"""The stage that makes one survey of a region's arrivals, leaving out those that cannot be part of it."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Dates
from krigeflow.errors import InputError
from krigeflow.region.arrivals import Arrival
from krigeflow.region.combining import combine, without_corrected
from krigeflow.region.description import Combining
from krigeflow.region.read_arrival import Fault, FileRead
from krigeflow.store.artifacts import Stored
from krigeflow.survey.api import Surveys, by_variable, join_variables, warn_of_dates
from krigeflow.survey.files.sources import Source
from krigeflow.survey.joining import check_agreement, check_positions
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.record import Survey
from krigeflow.survey.rows.dates import REMEDY, spell_date
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.variables import ONLY

_TIME_ZONES = np.timedelta64(2, "D")  # a date may be this far ahead of today's in UTC


@dataclass(frozen=True, eq=False)
class Gathered:
    surveys: Surveys  # every reading that no later file has corrected
    corrected: dict[str, Survey]  # the readings that a later file has given another value
    shown: dict[str, Survey]  # those that each map shows; empty if no arrival could be read
    period: tuple[str, ...]  # their first and last dates
    newest: float | None  # the last, in seconds since 1970
    left_out: dict[str, str]  # the reason, by path


def gather(
    arrivals: tuple[Arrival, ...],
    contents: tuple[Stored[FileRead], ...],
    reading: ReadingSettings,
    rule: Combining,
    today: int,
    units: dict[str, str],
) -> Gathered:
    """Joins the arrivals as `map` joins its files, except that a bad file stops nothing.

    Args:
        today: in days since 1970; it tells which dates lie in the future.
        units: those of the region's earlier maps, by variable. Its limits are in them, so they must not change.
    """
    read, left_out = [], {}
    for arrival, content in zip(arrivals, (each.load() for each in contents), strict=True):
        if isinstance(content, Fault):
            left_out[arrival.source.path] = content.reason
        else:
            read.append({variable: (arrival.source, each) for variable, each in content})

    files, variables, skipped = {}, {}, {}
    serving = {s.path for file in read for v, (s, each) in file.items() if v.serves_as and isinstance(each, SurveyFile)}
    for variable, found in by_variable(read).items():
        usable, faults = _admit(found, reading, rule, np.datetime64(today, "D"))
        for path, fault in faults.items():
            if (variable.name == ONLY and path not in serving) or not fault.is_absence:
                left_out.setdefault(path, f"{variable.name} of " * (variable.name != ONLY) + fault.reason)
        if usable:
            files[variable.name], variables[variable.name] = usable, variable
        else:
            skipped[variable.name] = next(iter(faults.values())).reason
    first_units = {name: unit for name, each in files.items() for unit in [f.measured.unit for f in each[::-1]] if unit}
    surveys = join_variables(files, variables, skipped, reading, first_units | units)

    corrected = {}
    for name, survey in surveys.of.items() if rule.combine in ("history", "latest") else ():
        surveys.of[name], corrected[name] = without_corrected(survey)

    arrived, shown, ends = {arrival.source.path: arrival.arrived for arrival in arrivals}, {}, []
    for name, survey in surveys.of.items():
        shown[name], dates = _combined(survey, arrived, rule)
        if rule.combine == "history":
            surveys.of[name] = replace(survey, dates=shown[name].dates, secondary=shown[name].secondary)
        ends += [dates.min(), dates.max()]
    period = (spell_date(min(ends)), spell_date(max(ends))) if ends else ()
    newest = float(max(ends).astype("datetime64[s]").astype(np.int64)) if ends else None
    return Gathered(surveys=surveys, corrected=corrected, shown=shown, period=period, newest=newest, left_out=left_out)


def _combined(survey: Survey, arrived: dict[str, float], rule: Combining) -> tuple[Survey, Dates]:
    """A reading with no date has that of its file's arrival. Each secondary variable follows the rule by itself."""
    dates = (1000 * np.array([arrived[source.path] for source in survey.sources])).astype("datetime64[ms]")
    dates = dates[survey.source_index]
    dates = dates if survey.dates is None else np.where(np.isnat(survey.dates), dates, survey.dates)
    secondary = {name: _combined(each, arrived, rule)[0] for name, each in survey.secondary.items()}
    return combine(replace(survey, secondary=secondary), dates, rule)


def _admit(
    found: list[tuple[Source, SurveyFile | Fault]], reading: ReadingSettings, rule: Combining, today: np.datetime64
) -> tuple[list[SurveyFile], dict[str, Fault]]:
    """One variable's files that agree with those which arrived before them, and the fault of each other one."""
    usable: list[SurveyFile] = []
    faults = {}
    for source, file in found:
        if isinstance(file, Fault):
            faults[source.path] = file
            continue
        try:
            if rule.combine == "all":
                warn_of_dates(file)
            else:
                _require_dates(file, today)
            check_agreement([*usable, file], reading)
            check_positions(file, (usable or [file])[0], reading)
            usable.append(file)
        except InputError as error:
            faults[source.path] = Fault.of(error)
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
