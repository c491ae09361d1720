"""Why a flow run's container did not start, or died. On Kubernetes that is in its pod's events, not in its state."""

from datetime import UTC, datetime, timedelta
from typing import Any

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun

GIVEN_UP = "krigeflow.given-up"  # the label of a run that the watcher cancelled; it says why

_POD = "prefect.kubernetes.pod."
_ENDS = {f"{_POD}{phase}" for phase in ("evicted", "failed", "succeeded")}
_EVENT_DELAY = timedelta(seconds=30)  # the server stores events in batches, so later than states
_SHUTDOWN = "Runner is shutting down."  # as Prefect cancels the runs of a worker that is stopped
_CAUSES = {  # by the `kubernetes.diagnosis` of Prefect's worker
    "ImagePullError": "its image cannot be pulled; check the name given to --image, and the registry's credentials.",
    "Unschedulable.InsufficientResources": "its pod is unschedulable: no node has room; lower {key}, or add a node.",
    "Unschedulable": "its pod is unschedulable; check that its claims are bound, and that a node allows it and has "
    "room for {key}. The run's log in Prefect has the scheduler's reason.",
    "OOMKilled": "it was killed for using more memory than its limit; raise {key}.memory.",
    "Evicted": "its pod was evicted from a node that ran short; check the node's disk, or raise {key}.memory.",
}


def why_not_started(client: SyncPrefectClient, run: FlowRun, key: str) -> str:
    """`key` is the setting that holds its resources."""
    return _cause(_pod_events(client, run), key) or "check the worker's log, and the state of its container."


def why_ended(client: SyncPrefectClient, run: FlowRun, key: str) -> str | None:
    """Of a run that did not complete. None if its pod's last event may be yet to come."""
    assert run.state
    if GIVEN_UP in run.labels:
        return str(run.labels[GIVEN_UP])
    events = _pod_events(client, run) if run.state.is_crashed() else []
    ends = [event for event in events if event["event"] in _ENDS]
    if events and not ends and datetime.now(UTC) - run.state.timestamp < _EVENT_DELAY:
        return None
    return _cause(ends, key) or run.state.message or f"it ended as {run.state.name}."


def was_cancelled_by_someone(run: FlowRun) -> bool:
    state = run.state
    if not (state and (state.is_cancelled() or state.is_cancelling())):
        return False
    return GIVEN_UP not in run.labels and state.message != _SHUTDOWN


def _pod_events(client: SyncPrefectClient, run: FlowRun) -> list[dict[str, Any]]:
    """The newest first. All those of a waiting pod have the date of its creation, so that cannot order them."""
    assert run.created
    hour = timedelta(hours=1)  # for the cluster's clock
    wanted = {
        "event": {"prefix": [_POD]},
        "related": {"id": [f"prefect.flow-run.{run.id}"]},
        "occurred": {"since": (run.created - hour).isoformat(), "until": (datetime.now(UTC) + hour).isoformat()},
    }
    events = client.request("POST", "/events/filter", json={"filter": wanted}).json()["events"]
    return sorted(events, key=lambda event: datetime.fromisoformat(event["received"]), reverse=True)


def _cause(events: list[dict[str, Any]], key: str) -> str | None:
    for diagnosis in (event["resource"].get("kubernetes.diagnosis", "") for event in events):
        if cause := _CAUSES.get(diagnosis) or _CAUSES.get(diagnosis.partition(".")[0]):
            return cause.format(key=key)
    return None
