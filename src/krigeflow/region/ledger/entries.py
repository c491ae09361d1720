"""What an entry of the ledger can say."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel

from krigeflow.region.description import Combining
from krigeflow.region.ledger.contents import FileSet
from krigeflow.region.reasons import Reason
from krigeflow.region.state import Carried
from krigeflow.settings.retired import upgraded_settings

StoredSettings = Annotated[dict[str, Any], AfterValidator(upgraded_settings)]


@dataclass(frozen=True)
class Version:
    """One content of a delivery. It stays the same version under another name, and when it returns."""

    rank: int  # its place in the order of arrival, from 1
    files: FileSet
    arrived: float  # seconds since 1970; the file's own time, but no earlier than the look before it appeared
    entered: float  # when the ledger took it in; no reading in it can be later
    previous: int | None = None  # the rank of the version that it took the place of


class RunInputs(BaseModel, frozen=True):
    """All that a run reads. It is entered before the run maps anything, or if backfilled with its outcome."""

    name: str  # of its folder
    entry: int  # its readings are those of the ledger up to here
    region: str = ""
    surveys: str | None = None
    rule: Combining = Combining()
    settings: StoredSettings | None = None  # None if the run is older than the ledger
    side_files: dict[str, FileSet] = {}  # by path
    carried: Carried = Carried()
    warnings: tuple[str, ...] = ()
    software: dict[str, str] = {}  # versions, by package
    digest: str = ""  # the same for two runs if nothing is new in the second
    until: str | None = None  # of a backfilled run: the time of its last reading
    cut_from: str | None = None  # and the run whose readings it takes up to then
    learnt_until: str | None = None  # and the end of the earlier round whose choice of a model it was offered


class RunOutcome(BaseModel, frozen=True):
    """What came of a run. It is entered once the run's folder is complete."""

    name: str
    pointer: dict[str, Any]  # what `latest.json` says while it is the current one
    carried: Carried  # for the runs that follow it
    unfit: dict[str, str | None] = {}  # by map: why it is; None if it is not
    errors: dict[str, dict[str, float]] = {}  # by map: the `rmse` and the `nmse` of its validation, suspects apart
    findings: tuple[Reason, ...] | None = None  # of its maps; None if the run is older than the ledger
    rasters: dict[str, str] = {}  # their digests, by path
    learnt_until: str | None = None  # of a backfilled run: the end of the round that last chose a model


class Publication(BaseModel, frozen=True):
    """A run becomes the current one."""

    run: str
    who: str | None = None  # None if it passed the gate
    why: str | None = None
    changes: tuple[str, ...] = ()  # since the run that was current before
    retracts: tuple[str, ...] = ()  # earlier runs
    doubted: dict[int, int] = {}  # after going back: how many readings of each rank the retracted runs brought
    accepted: dict[str, float] = {}  # the errors past a limit that a person has let through
    eroded: dict[str, float] = {}  # the share of each finished year's readings that went since a person last published


class Entry(BaseModel, frozen=True):
    format_version: int = 1
    number: int
    time: str  # ISO 8601, in UTC
    versions: tuple[Version, ...] = ()  # that the ledger has not had before
    added: dict[str, int] = {}  # each delivery's rank, by its name
    changed: dict[str, int] = {}
    withdrawn: tuple[str, ...] = ()
    inputs: RunInputs | None = None
    outcome: RunOutcome | None = None
    publication: Publication | None = None
