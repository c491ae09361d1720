"""The stage that makes one survey of a region's arrivals, leaving out those that cannot be part of it."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.region.arrivals import Arrival
from krigeflow.region.combining import combine
from krigeflow.region.description import Combining
from krigeflow.store.files import is_transient
from krigeflow.survey.api import SurveyFile, check_agreement, join, read_file
from krigeflow.survey.dates import DAY, date_column, read_dates, spell_date
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.formats.registry import read_table
from krigeflow.survey.record import Survey
from krigeflow.survey.settings import ReadingSettings


@dataclass(frozen=True, eq=False)
class Gathered:
    survey: Survey | None  # None if no arrival could be read
    period: tuple[str, ...]  # the first and last dates in it
    left_out: dict[str, str]  # the reason, by path


def gather(arrivals: tuple[Arrival, ...], reading: ReadingSettings, rule: Combining, today: int) -> Gathered:
    """`today`, in days since 1970, tells which dates lie in the future."""
    files: list[SurveyFile] = []
    dates, undated, left_out = [], [], {}
    for arrival in arrivals:
        path = arrival.source.path
        try:
            file, own_dates = _read(arrival, reading, rule, today)
            check_agreement([*files, file], reading)
            join([*files[:1], file], reading)  # refuses positions that the region's CRS cannot show
        except Exception as error:
            left_out[path] = _fault(path, error)
        else:
            files.append(file)
            dates.append(np.full(file.log.kept.sum(), arrival.arrived) if own_dates is None else own_dates)
            undated += [file] * (own_dates is None)
        if find_sources(path, reading)[0].sha256 != arrival.source.sha256:
            raise OSError(f"{path} changed while it was being read")  # or the cache would file it under the old digest
    if not files:
        return Gathered(None, (), left_out)
    for file in undated if len(undated) < len(files) else ():
        file.log.warn("it has no column of dates though other surveys do, so its arrival counts as its date")
    survey, shown = combine(join(files, reading), np.concatenate(dates), rule)
    return Gathered(survey, (spell_date(shown.min()), spell_date(shown.max())), left_out)


def _read(arrival: Arrival, reading: ReadingSettings, rule: Combining, today: int) -> tuple[SurveyFile, Floats | None]:
    """A file and, if it has a column of them, the dates of its usable rows."""
    table = read_table(arrival.source.path, reading)
    file = read_file(arrival.source, table, reading)
    if (index := date_column(table, rule.date)) is None:
        return file, None
    dates, log = read_dates(table, index, rule.date_format), file.log
    remedy = f"write {table.label(index)} as 2025-03-31, or give the region a `date_format`"
    log.drop(np.isnan(dates), "no readable date", remedy)
    # One mistyped year would otherwise hide every later reading. Two days allow for any time zone.
    log.drop(dates >= (today + 2) * DAY, "a date in the future", "correct the date")
    if not log.kept.any():
        raise InputError(f"{table.file} has no readable date in the past; {remedy}.")
    return file, dates[log.kept]


def _fault(path: str, error: Exception) -> str:
    """What is wrong with a file. A failure of the machine is raised again, so that it is not held against the file."""
    for cause in (error, error.__context__):
        if cause and (is_transient(cause) or isinstance(cause, MemoryError)):
            raise cause
    if isinstance(error, OSError):
        raise error
    return str(error) if isinstance(error, InputError) else f"{path} cannot be read ({error!r}); save it again."
