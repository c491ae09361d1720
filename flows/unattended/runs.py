"""What the server knows of a region's runs: whether one is under way, stuck, or has failed."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Cancelled, Cancelling

from krigeflow.tasks.in_containers import STAGE_FLOW

LATE = timedelta(minutes=3)  # for a worker to take a run; for a run to be without its slot
STUCK = timedelta(minutes=10)  # for a container to start, which may have to pull its image
_NEVER = f"It never started: no container was running after {STUCK.seconds // 60} minutes; check the worker's log."
_NEWEST = 10  # runs that are looked at


@dataclass(frozen=True)
class Runs:
    is_busy: bool  # a run is under way or about to be, and may yet handle the surveys
    obstacle: str | None  # why one does not start or end
    last: FlowRun | None  # the last that ended


def check_runs(client: SyncPrefectClient, deployment: DeploymentResponse) -> Runs:
    """Also cancels runs, and their stages, whose containers never start, since nothing else would end them."""
    now, slots = datetime.now(UTC), deployment.global_concurrency_limit
    has_slot, own = bool(slots and slots.active_slots), {"deployment_id": {"any_": [deployment.id]}}
    due = {"expected_start_time": {"before_": now}}
    open_runs = _read(client, ("SCHEDULED", "PENDING", "RUNNING", "CANCELLING"), own | due)
    stages = client.read_flow_runs(
        flow_filter=FlowFilter.model_validate({"name": {"any_": [STAGE_FLOW]}}),
        deployment_filter=DeploymentFilter.model_validate({"name": {"any_": [deployment.work_pool_name]}}),
        flow_run_filter=FlowRunFilter.model_validate({"state": {"type": {"any_": ["PENDING", "CANCELLING"]}}}),
    )
    for run in (*open_runs, *stages):
        _give_up_if_stuck(client, run, now)
    ended = _read(client, ("COMPLETED", "FAILED", "CRASHED", "CANCELLED"), own | due)
    last = max((run for run in ended if not _was_withdrawn(run)), key=_changed_at, default=None)

    obstacle, quiet_since = None, _changed_at(last) if last else datetime.min.replace(tzinfo=UTC)
    for run in () if has_slot else open_runs:
        assert run.state and run.expected_start_time
        if run.state.is_running() and quiet_since < _changed_at(run) < now - LATE:
            obstacle = "A run has stopped with no result, as happens when its worker is killed."
        # A run that waited for another's slot is late through no fault of the worker.
        if run.state.is_scheduled() and max(run.expected_start_time, quiet_since) < now - LATE:
            obstacle = f"A run has not started; check that a worker serves the pool {deployment.work_pool_name}."
    waiting = any(run.state and (run.state.is_scheduled() or run.state.is_pending()) for run in open_runs)
    return Runs(is_busy=has_slot or waiting, obstacle=obstacle, last=last)


def _read(client: SyncPrefectClient, states: tuple[str, ...], which: dict[str, Any]) -> list[FlowRun]:
    wanted = FlowRunFilter.model_validate(which | {"state": {"type": {"any_": states}}})
    return client.read_flow_runs(flow_run_filter=wanted, sort=FlowRunSort.EXPECTED_START_TIME_DESC, limit=_NEWEST)


def _changed_at(run: FlowRun) -> datetime:
    assert run.state
    return run.state.timestamp


def _was_withdrawn(run: FlowRun) -> bool:
    """Someone cancelled it while it was queued, which is no failure."""
    state = run.state
    return bool(
        state and state.is_cancelled() and not (run.start_time or run.infrastructure_pid or state.message == _NEVER)
    )


def _give_up_if_stuck(client: SyncPrefectClient, run: FlowRun, now: datetime) -> None:
    """`Cancelling` asks the worker to delete the container. If no worker answers, the run is ended without it."""
    if run.state and run.state.is_pending() and now - run.state.timestamp > STUCK:
        client.set_flow_run_state(run.id, Cancelling(message=_NEVER), force=True)
    elif run.state and run.state.is_cancelling() and not run.start_time and now - run.state.timestamp > LATE:
        client.set_flow_run_state(run.id, Cancelled(message=_NEVER), force=True)
