"""What the server knows of a region's runs: whether one is under way, stuck, or has failed."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from prefect import State, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Cancelled, Cancelling, Scheduled

from krigeflow.flows.unattended.events import deployment_name
from krigeflow.region.description import Region
from krigeflow.tasks.causes import GIVEN_UP, was_cancelled_by_someone, why_not_started
from krigeflow.tasks.container import STAGE_FLOW

LATE = timedelta(minutes=3)  # for a worker to take a run; for a run to be without its slot
SLOW = timedelta(minutes=2)  # for a container to start, before someone is told
STUCK = timedelta(minutes=10)  # for a container to start, which may have to pull its image
# In `Cancelling`. The server ends a run after 5 minutes of that, and has its container deleted, unless we end it first.
_FORGOTTEN = timedelta(minutes=20)
_NEWEST = 10  # runs that are looked at


@dataclass(frozen=True)
class Runs:
    is_busy: bool  # a run is under way or about to be, and may yet handle the surveys
    obstacle: str | None  # why one does not start or end
    delay: str | None  # why a container has not started so far
    last: FlowRun | None  # the last that ended, or is being cancelled

    @property
    def cancelled_at(self) -> float | None:
        """In seconds since 1970, if someone cancelled the last run."""
        return _changed_at(self.last).timestamp() if self.last and was_cancelled_by_someone(self.last) else None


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
    ended = _read(client, ("COMPLETED", "FAILED", "CRASHED", "CANCELLING", "CANCELLED"), own | due)
    last = max(ended, key=_changed_at, default=None)

    obstacle, quiet_since = None, _changed_at(last) if last else datetime.min.replace(tzinfo=UTC)
    for run in () if has_slot else open_runs:
        assert run.state and run.expected_start_time
        if run.state.is_running() and quiet_since < _changed_at(run) < now - LATE:
            obstacle = "A run has stopped with no result, as happens when its worker is killed."
        # A run that waited for another's slot is late through no fault of the worker.
        if run.state.is_scheduled() and max(run.expected_start_time, quiet_since) < now - LATE:
            obstacle = f"A run has not started; check that a worker serves the pool {deployment.work_pool_name}."
    waiting = any(run.state and (run.state.is_scheduled() or run.state.is_pending()) for run in open_runs)
    of_own = {"parent_flow_run_id": {"any_": [run.id for run in open_runs]}}  # the pool may serve other regions too
    delay = _delay(client, open_runs + (_read(client, ("PENDING",), of_own) if stages and open_runs else []), now)
    return Runs(is_busy=has_slot or waiting, obstacle=obstacle, delay=delay, last=last)


def take_up_interrupted_runs(regions: list[Region]) -> None:
    """For a `serve` that has yet to start its worker: no run can be under way, whatever the server says.

    Left alone, such a run would keep its region's one slot for many minutes.
    """
    with get_client(sync_client=True) as client:
        for deployment in (client.read_deployment_by_name(deployment_name(region)) for region in regions):
            own = {"deployment_id": {"any_": [deployment.id]}}
            for run in _read(client, ("PENDING", "RUNNING", "CANCELLING"), own):
                state: State[Any] = (
                    Cancelled() if was_cancelled_by_someone(run) else Scheduled(message="Taken up after a restart.")
                )
                client.set_flow_run_state(run.id, state, force=True)
            if slots := deployment.global_concurrency_limit:
                client.update_global_concurrency_limit(slots.name, GlobalConcurrencyLimitUpdate(active_slots=0))


def _resources_key(run: FlowRun) -> str:
    return "execution.resources" if run.parent_task_run_id else "resources"


def _read(client: SyncPrefectClient, states: tuple[str, ...], which: dict[str, Any]) -> list[FlowRun]:
    wanted = FlowRunFilter.model_validate(which | {"state": {"type": {"any_": states}}})
    return client.read_flow_runs(flow_run_filter=wanted, sort=FlowRunSort.EXPECTED_START_TIME_DESC, limit=_NEWEST)


def _changed_at(run: FlowRun) -> datetime:
    assert run.state
    return run.state.timestamp


def _delay(client: SyncPrefectClient, runs: list[FlowRun], now: datetime) -> str | None:
    for run in runs:
        if run.state and run.state.is_pending() and now - _changed_at(run) > SLOW:
            whose = "A stage's" if run.parent_task_run_id else "A run's"
            return f"{whose} container has not started: {why_not_started(client, run, _resources_key(run))}"
    return None


def _give_up_if_stuck(client: SyncPrefectClient, run: FlowRun, now: datetime) -> None:
    """The reason goes into a label, since the server replaces the message when it ends the run."""
    assert run.state
    if run.state.is_pending() and now - _changed_at(run) > STUCK:
        cause = why_not_started(client, run, _resources_key(run))
        reason = f"It never started, and was given up after {STUCK.seconds // 60} minutes: {cause}"
        client.update_flow_run_labels(run.id, {GIVEN_UP: reason})
        client.set_flow_run_state(run.id, Cancelling(message=reason), force=True)
    elif run.state.is_cancelling() and not run.start_time and now - _changed_at(run) > _FORGOTTEN:
        client.set_flow_run_state(run.id, Cancelled(message=run.state.message), force=True)
