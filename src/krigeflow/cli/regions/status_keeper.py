"""The watcher's part of a region's status: what no run can say of itself, and messages that are still to be sent."""

import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from prefect.client.orchestration import SyncPrefectClient

from krigeflow.cli.regions.courier import Courier
from krigeflow.cli.terminal import out
from krigeflow.flows.unattended.events import every_destination
from krigeflow.flows.unattended.runs import Runs
from krigeflow.region.alerts.status import Cancellation, Facts, Status, note_unreached, update_status
from krigeflow.region.description import Region
from krigeflow.region.reasons import Reason, failure_of_a_run
from krigeflow.store.locks import locked
from krigeflow.tasks.causes import was_cancelled_by_someone, why_ended

_REFRESH = 60.0  # seconds between two writes when nothing has changed
_PATIENCE = 1.0  # seconds; a run that holds the lock must not hold the watcher up
_CANCELLED = Reason(
    key="delay: cancelled",
    text="Someone cancelled the last run, so the map is not up to date; the next arrival or schedule starts another.",
    cleared="A run has followed the one that was cancelled.",
)


@dataclass(frozen=True)
class Sight:
    """What the watcher found in one round."""

    runs: Runs
    cancelled: Cancellation | None  # if someone cancelled the last run
    is_handled: bool | None  # whether a run has mapped or refused the surveys as they are; None while some change


class StatusKeeper:
    def __init__(self, region: Region) -> None:
        self._region, self._shown = region, Status()
        self._next_refresh, self._courier = 0.0, Courier(region.out)

    def refresh(self, client: SyncPrefectClient, sight: Sight | None, obstacle: str | None) -> set[str]:
        """Returns complaints. `sight` is None if the folder or the server could not be asked."""
        status = Status.read(folder := self._region.out)
        with suppress(TimeoutError):
            if _changes(client, status.facts, sight, obstacle) or time.monotonic() >= self._next_refresh:
                with locked(folder, _PATIENCE):
                    changes = _changes(client, Status.read(folder).facts, sight, obstacle)
                    status = update_status(self._region, **changes)
                self._next_refresh = time.monotonic() + _REFRESH
            self._show(status)
        unreached = self._courier.send(status.messages, destinations := every_destination(client, self._region))
        if len(destinations) > 1:  # beside Prefect; or else only the worker knows the URLs
            note_unreached(self._region, unreached, _PATIENCE)
        return {f"a message could not be sent to {name}, and will be tried again" for name in unreached}

    def _show(self, status: Status) -> None:
        if (status.state, status.reasons, status.run) != (self._shown.state, self._shown.reasons, self._shown.run):
            shown = f"; the map is {status.run}" * bool(status.run)
            out.print(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} {self._region.name}: {status.state}{shown}")
            for reason in status.reasons:
                out.print(f"  {reason}")
        self._shown = status


def _changes(client: SyncPrefectClient, facts: Facts, sight: Sight | None, obstacle: str | None) -> dict[str, Any]:
    wanted: dict[str, Any] = {}
    if sight or obstacle:
        wanted["obstacle"] = (
            Reason(key="obstacle", text=obstacle, cleared="Runs can start again.") if obstacle else None
        )
    if sight:
        wanted |= (failure := _failure(client, facts, sight.runs))
        wanted |= {"delay": None if failure else _delay(facts, sight), "cancelled": sight.cancelled or facts.cancelled}
    return {name: value for name, value in wanted.items() if value != getattr(facts, name)}


def _delay(facts: Facts, sight: Sight) -> Reason | None:
    if (text := sight.runs.delay) and not facts.failure:  # or each retry would be told
        return Reason(key=f"delay: {text}", text=text, cleared="No run waits for its container any more.")
    is_behind = facts.delay == _CANCELLED if sight.is_handled is None else not sight.is_handled
    return _CANCELLED if sight.runs.cancelled_at and is_behind else None


def _failure(client: SyncPrefectClient, facts: Facts, runs: Runs) -> dict[str, Any]:
    """Of a run that could not tell of its own end."""
    last = runs.last
    if not (last and last.state) or last.state.is_completed() or was_cancelled_by_someone(last):
        return {}
    began, ended = last.start_time or last.state.timestamp, last.state.timestamp
    if began.timestamp() > facts.ended and (cause := why_ended(client, last, "resources")):
        return {"failure": failure_of_a_run(cause), "ended": ended.timestamp()}
    return {}
