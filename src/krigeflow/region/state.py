"""What a region remembers from run to run, in `region.json` beside its maps."""

import io
from typing import Any

from pydantic import BaseModel, ValidationError

from krigeflow.errors import InputError
from krigeflow.raster.grid import Grid
from krigeflow.report.colours.breaks import Classes
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder

_NAME = "region.json"


class ArrivalRecord(BaseModel, frozen=True):
    sha256: str
    arrived: float  # seconds since 1970
    stamp: str | None = None  # of the file when it had that digest, so that it need not be opened again
    size: int = 0


class KeptClasses(BaseModel, frozen=True):
    limits: tuple[str, ...]  # that they were chosen for, such as `over 50`
    breaks: Classes


class RegionState(BaseModel, frozen=True):
    format_version: int = 1
    receipts: dict[str, ArrivalRecord] = {}
    looked: float = 0  # when a run last listed the surveys
    handled: str | None = None  # the fingerprint of the surveys that a run last mapped or refused
    handled_at: float = 0  # when that run listed them
    grid: Grid | None = None
    grid_settings: dict[str, Any] = {}  # what was asked for when the grid was fixed
    units: dict[str, str] = {}  # of each variable's maps so far
    classes: dict[str, KeptClasses] = {}  # by variable
    years: dict[str, str] = {}  # the fingerprint of each calendar year's map
    inherited: tuple[str, ...] | None = None  # the digests of the surveys that were handled before `told/` was kept

    @property
    def handled_before_the_upgrade(self) -> tuple[str, ...]:
        if self.inherited is not None or self.handled is None:
            return self.inherited or ()
        return tuple(each.sha256 for each in self.receipts.values() if not 0 < self.handled_at < each.arrived)

    @classmethod
    def read(cls, out: str) -> "RegionState":
        try:
            with reaching(out):
                return cls.model_validate_json(Folder(out).read(_NAME))
        except FileNotFoundError:
            return cls()
        except ValidationError:
            raise InputError(
                f"{out}/{_NAME} is damaged; restore it, or delete it to forget the grid and the order of arrival."
            ) from None


def update_state(out: str, **changes: Any) -> RegionState:
    """The caller holds the lock on `out`."""
    amended = RegionState.read(out).model_copy(update=changes)
    Folder(out).write({_NAME: io.BytesIO(amended.model_dump_json(indent=2).encode())}, durable=True)
    return amended
