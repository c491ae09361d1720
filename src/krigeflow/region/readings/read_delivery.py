"""The stage that reads one version of a delivery from the ledger. It is cached, so a run reads only what is new."""

from contextvars import copy_context
from dataclasses import dataclass

from krigeflow.errors import InputError, NoReadings
from krigeflow.region.ledger.contents import Contents
from krigeflow.region.ledger.entries import Version
from krigeflow.region.readings.samples import place_with_samples
from krigeflow.store.faults import is_transient
from krigeflow.survey.files.remote import COPIES
from krigeflow.survey.files.sources import Source, find_sources
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.rows.date_forms import ARRIVED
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


def read_delivery(
    ledger: str,
    path: str,
    version: Version,
    sites: tuple[Source, ...],
    reading: ReadingSettings,
    own: dict[str, ReadingSettings],
) -> FileRead:
    """`path` is what the delivery is called. `sites` are the tables of sites, for the cache's sake."""
    source = Source(path, version.files.sha256, version.files.size, arrived=version.arrived)

    def read_from(copy: str) -> FileRead:
        COPIES.set({path: copy})
        ARRIVED.set(version.entered)
        try:
            found = read_variables(source, reading, own, place_with_samples).items()
        except Exception as error:
            return Fault(_reason(path, error))
        return tuple((variable, Fault.of(each) if isinstance(each, InputError) else each) for variable, each in found)

    with Contents(ledger).restored(version.files, path) as copy:
        read = copy_context().run(read_from, copy)
    for each in sites:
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
