"""The stage that reads one arrival. Its result is cached, so a run reads only new and changed files."""

from dataclasses import dataclass

from krigeflow.errors import InputError, NoReadings
from krigeflow.store.faults import is_transient
from krigeflow.survey.files.sources import Source, check_file, find_sources
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.variables import Variable, read_variables


@dataclass(frozen=True)
class Fault:
    reason: str
    is_absence: bool = False  # the file has nothing of a variable, which is no fault in a file of several

    @classmethod
    def of(cls, error: InputError) -> "Fault":
        return cls(str(error), is_absence=isinstance(error, NoReadings))


FileRead = tuple[tuple[Variable, SurveyFile | Fault], ...] | Fault


def read_arrival(
    source: Source, sites: tuple[Source, ...], reading: ReadingSettings, own: dict[str, ReadingSettings]
) -> FileRead:
    """`sites` are the tables of sites, for the cache's sake."""
    read: FileRead
    try:
        check_file(source.path, reading)
    except InputError as error:
        return Fault(_reason(source.path, error))
    try:
        found = read_variables(source, reading, own).items()
        read = tuple((variable, Fault.of(each) if isinstance(each, InputError) else each) for variable, each in found)
    except Exception as error:
        read = Fault(_reason(source.path, error))
    for each in (source, *sites):
        if find_sources(each.path, reading)[0].sha256 != each.sha256:  # or the cache would file it wrongly
            raise OSError(f"{each.path} changed while it was being read")
    return read


def _reason(path: str, error: Exception) -> str:
    """What is wrong with a file. A failure of the machine is raised again, so that it is not held against the file."""
    for cause in (error, error.__context__):
        if cause and (is_transient(cause) or isinstance(cause, MemoryError)):
            raise cause
    if isinstance(error, OSError):
        raise error
    return str(error) if isinstance(error, InputError) else f"{path} cannot be read ({error!r}); save it again."
