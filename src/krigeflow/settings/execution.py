"""Where the stages run. No result depends on these settings."""

from importlib.util import find_spec
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from krigeflow.errors import InputError
from krigeflow.settings_group import SettingsGroup

DEFAULT_POOL = "krigeflow"


class Resources(SettingsGroup):
    cpu: Annotated[float, Field(gt=0)] = 1
    """The cores that a container asks for."""
    memory: Annotated[float, Field(gt=0)] = 2
    """Its memory, in GiB."""


class ExecutionSettings(SettingsGroup):
    dask: str | None = None
    """Run candidates, fits and tiles on Dask: `local` starts a cluster here; else give a scheduler's address."""
    containers: bool = False
    """Run preparation, candidates, fits and tiles in containers of the work pool, as many as the work pays for."""
    resources: Resources = Resources()
    """What each container of the stages asks for."""
    tiles_per_batch: Annotated[int, Field(ge=1)] = 16
    """The tiles that a container is handed at a time."""
    max_containers: Annotated[int, Field(ge=1)] = 8
    """The most containers that one run has at a time."""
    timeout_hours: Annotated[float, Field(gt=0)] = 12
    """How long to wait for a container to start, for one batch in it, or for one Dask task, before the run fails."""

    @field_validator("dask")
    @classmethod
    def _local_or_address(cls, given: str | None) -> str | None:
        if given not in (None, "local") and (not given.startswith(("tcp://", "tls://")) or "@" in given):
            raise ValueError("give `local`, or a scheduler's address with no password, such as tcp://127.0.0.1:8786")
        return given

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.dask and self.containers:
            raise ValueError("the stages cannot run both on Dask and in containers; set one of the two")
        return self


def require_extra(extra: str) -> None:
    """Refuses to go on without one of Prefect's integrations."""
    if find_spec(f"prefect_{extra}") is None:
        raise InputError(f"prefect-{extra} is not installed; install krigeflow with the extra [{extra}].")
