"""Declaring flows, and running one from the command line."""

import time
from collections.abc import Callable
from typing import Any

from prefect import Flow, State, get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId, TaskRunFilter, TaskRunFilterName
from prefect.events.worker import EventsWorker
from prefect.exceptions import PrefectHTTPStatusError
from prefect.settings import get_current_settings
from prefect.task_runners import ThreadPoolTaskRunner

from krigeflow.compiled.threads import cores
from krigeflow.errors import InputError

_RECORDS_TIMEOUT, _FLUSH = 10.0, 1.5  # seconds


def flow_of(name: str) -> Callable[[Callable[..., Any]], Flow[..., Any]]:
    def declare(function: Callable[..., Any]) -> Flow[..., Any]:
        runner: Any = ThreadPoolTaskRunner(max_workers=cores())
        return Flow(function, name=name, task_runner=runner, persist_result=False)

    return declare


def run_flow(flow: Flow[..., Any], *args: Any) -> Any:
    """On the configured server, or else on a temporary one, which is not left until it has recorded every task."""
    url = get_current_settings().api.url
    if url:
        check_server()
    state = flow(*args, return_state=True)
    if not url:
        _await_records(state)
    return state.result()


def check_server() -> None:
    with get_client(sync_client=True) as client:
        if client.api_healthcheck() is not None:
            raise InputError("No Prefect server answers at PREFECT_API_URL; start it, or unset that variable.")
        try:
            client.hello()  # unlike the health check, this needs the password
        except PrefectHTTPStatusError as error:
            if error.response.status_code not in (401, 403):
                raise
            raise InputError("The Prefect server refuses access; set PREFECT_API_AUTH_STRING to its login.") from None


def _await_records(state: State[Any]) -> None:
    EventsWorker.drain_all()
    flow_run = state.state_details.flow_run_id
    if flow_run is None or not state.is_completed():
        time.sleep(_FLUSH)
        return
    last = TaskRunFilter(name=TaskRunFilterName(any_=["publish"]))
    ours, deadline = (
        FlowRunFilter(id=FlowRunFilterId(any_=[flow_run])),
        time.monotonic() + _RECORDS_TIMEOUT,
    )
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            # Records arrive in order, so the last task's stands for all.
            ended = [run for run in client.read_task_runs(task_run_filter=last, flow_run_filter=ours) if run.end_time]
            if ended:
                return
            time.sleep(0.1)
