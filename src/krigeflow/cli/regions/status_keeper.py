"""The watcher's part of a region's status: what no run can say of itself, and messages that are still to be sent."""

import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from prefect.client.orchestration import SyncPrefectClient

from krigeflow.cli.regions.courier import Courier
from krigeflow.cli.terminal import out
from krigeflow.flows.unattended.events import every_destination
from krigeflow.flows.unattended.runs import Runs
from krigeflow.region.description import Region
from krigeflow.region.reasons import Reason, failure_of_a_run
from krigeflow.region.status import Status, update_status
from krigeflow.store.locks import locked

_REFRESH = 60.0  # seconds between two writes when nothing has changed
_PATIENCE = 1.0  # seconds; a run that holds the lock must not hold the watcher up


class StatusKeeper:
    def __init__(self, region: Region) -> None:
        self._region, self._shown = region, Status()
        self._next_refresh, self._courier = 0.0, Courier(region.out)

    def refresh(self, client: SyncPrefectClient, runs: Runs | None, obstacle: str | None) -> set[str]:
        """Returns complaints. `runs` is None if the server could not be asked."""
        status = Status.read(folder := self._region.out)
        with suppress(TimeoutError):
            if _changes(status, runs, obstacle) or time.monotonic() >= self._next_refresh:
                with locked(folder, _PATIENCE):
                    status = update_status(self._region, **_changes(Status.read(folder), runs, obstacle))
                self._next_refresh = time.monotonic() + _REFRESH
            self._show(status)
        unreached = self._courier.send(status.messages, every_destination(client, self._region))
        return {f"a message could not be sent to {name}, and will be tried again" for name in unreached}

    def _show(self, status: Status) -> None:
        if (status.state, status.reasons, status.run) != (self._shown.state, self._shown.reasons, self._shown.run):
            shown = f"; the map is {status.run}" * bool(status.run)
            out.print(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} {self._region.name}: {status.state}{shown}")
            for reason in status.reasons:
                out.print(f"  {reason}")
        self._shown = status


def _changes(status: Status, runs: Runs | None, obstacle: str | None) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    reason = Reason(key="obstacle", text=obstacle, cleared="Runs can start again.") if obstacle else None
    if reason != status.facts.obstacle and (runs or obstacle):
        changes["obstacle"] = reason
    last = runs.last if runs else None
    if last and last.state and not last.state.is_completed():
        began, ended = last.start_time or last.state.timestamp, last.state.timestamp
        if began.timestamp() > status.facts.ended:  # so it did not tell of its own end
            cause = last.state.message or f"it ended as {last.state.name}."
            changes |= {"failure": failure_of_a_run(cause), "ended": ended.timestamp()}
    return changes
