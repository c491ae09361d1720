"""`region.json`: what the current run hands on to the next, and what the watcher and the page need of the ledger."""

from typing import Any

from pydantic import BaseModel, ValidationError

from krigeflow.raster.grid import Grid
from krigeflow.report.colours.breaks import Classes
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder

_NAME = "region.json"


class KeptClasses(BaseModel, frozen=True):
    limits: tuple[str, ...]  # that they were chosen for, such as `over 50`
    breaks: Classes


class Carried(BaseModel, frozen=True):
    """What lets a region's maps be compared with each other."""

    grid: Grid | None = None
    first_grid: Grid | None = None  # from which it has grown
    grid_settings: dict[str, Any] = {}  # what was asked for when the grid was laid
    units: dict[str, str] = {}  # of each variable's maps so far
    fractions: dict[str, str] = {}  # likewise, such as `dissolved`
    classes: dict[str, KeptClasses] = {}  # by variable
    years: dict[str, str] = {}  # the fingerprint of each calendar year's map
    year_runs: dict[str, str] = {}  # and the run that made it


class RegionState(Carried, frozen=True, extra="allow"):
    format_version: int = 1
    handled: str | None = None  # the fingerprint of the surveys that a run last mapped or refused
    handled_at: float = 0  # when that run listed them
    ledger: str | None = None  # where it lies, seen from `out`
    held: tuple[str, ...] = ()  # the kept runs that were never published, by their folders' names
    retracted: tuple[str, ...] = ()
    dates: dict[str, str] = {}  # of each kept run's newest reading

    @classmethod
    def read(cls, out: str) -> "RegionState":
        """A damaged file counts as none, since the next run writes it anew from the ledger."""
        try:
            with reaching(out):
                return cls.model_validate_json(Folder(out).read(_NAME))
        except (FileNotFoundError, ValidationError):
            return cls()


def update_state(out: str, **changes: Any) -> None:
    """The caller holds the lock on `out`."""
    state = RegionState.read(out)
    if (amended := state.model_copy(update=changes)) != state:
        Folder(out).save(_NAME, amended.model_dump_json(indent=2))
