"""The flow of one command, such as `map`."""

import os
import time
from collections.abc import Callable
from contextvars import ContextVar
from datetime import date
from pathlib import PurePath
from typing import Any

from prefect import Flow, State, get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId, TaskRunFilter, TaskRunFilterName
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings

from krigeflow.flows.engine import check_server, flow_of
from krigeflow.flows.environment import server_login
from krigeflow.flows.temporary_server import TemporaryServer
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.settings.run import Settings
from krigeflow.tasks.runner import TaskRunner

_RECORDS_TIMEOUT, _FLUSH = 10.0, 1.5  # seconds
# Beside the flow and not in a closure, since Dask sends the flow to its workers with each task.
_request: ContextVar[tuple[Callable[[CachedRunner], Any], CachedRunner, Settings]] = ContextVar("request")


def on_temporary_server() -> bool:
    return not get_current_settings().api.url


def run_as_flow(
    name: str,
    server: TemporaryServer,
    stages: Callable[[CachedRunner], Any],
    earlier: CachedRunner,
    settings: Settings,
    parameters: Any,
) -> Any:
    """Runs the rest of a pipeline on the configured server, or else on a temporary one.

    Args:
        earlier: the runner that read and checked the input.
        parameters: what the UI shows of the request.
    """
    token = _request.set((stages, earlier, settings))
    try:
        return run_flow(flow_of(name, _run_name)(_carry_on), server, parameters, last_task="publish")
    finally:
        _request.reset(token)


def run_flow(flow: Flow[..., Any], server: TemporaryServer, parameters: Any, last_task: str) -> Any:
    if not on_temporary_server():
        check_server()
        return flow(parameters, return_state=True).result()
    url, login = server.url(), server_login()
    os.environ["PREFECT_API_AUTH_STRING"] = login  # for Dask's workers
    with temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: login}):
        state = flow(parameters, return_state=True)
        _await_records(state, last_task)
        return state.result()


def _carry_on(request: dict[str, Any]) -> Any:
    stages, earlier, settings = _request.get()
    with TaskRunner(settings) as run:
        run.continue_from(earlier)
        return stages(run)


def _run_name() -> str:
    return f"{PurePath(flow_run.parameters['request']['surveys'][0]).stem} {date.today()}"


def _await_records(state: State[Any], last_task: str) -> None:
    """A temporary server stops with the command, so it must first have recorded every task."""
    EventsWorker.drain_all()
    APILogWorker.drain_all()
    run_id = state.state_details.flow_run_id
    if run_id is None or not state.is_completed():
        time.sleep(_FLUSH)
        return
    last = TaskRunFilter(name=TaskRunFilterName(any_=[last_task]))
    ours = FlowRunFilter(id=FlowRunFilterId(any_=[run_id]))
    deadline = time.monotonic() + _RECORDS_TIMEOUT
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            # Records arrive in order, so the last task's stands for all.
            ended = [run for run in client.read_task_runs(task_run_filter=last, flow_run_filter=ours) if run.end_time]
            if ended:
                return
            time.sleep(0.05)
