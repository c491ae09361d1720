"""The Prefect task of each stage."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from prefect import State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import StateDetails
from prefect.runtime import task_run
from prefect.states import Completed

from krigeflow.errors import printable
from krigeflow.pipeline.calls import Call, Outcome, perform
from krigeflow.pipeline.stages import STAGES
from krigeflow.store.faults import is_transient


def perform_and_log(call: Call) -> State[Outcome]:
    with _naming(call.name):
        outcome = replace(perform(call), task_run=task_run.id)
    message = f"{call.name} was {'found in the cache' if outcome.cached else 'computed'} in {outcome.seconds:.2f} s"
    return Completed(name="Cached" if outcome.cached else "Completed", message=message, data=outcome)


@contextmanager
def _naming(stage: str) -> Iterator[None]:
    """Prefect's own lines on a failure do not say whose it is."""
    try:
        yield
    except Exception as error:
        get_run_logger().error("%s failed: %s", stage, printable(str(error)))
        raise


def outcome_of(returned: Any) -> Any:
    """Prefect hands back a returned state as it is from a call, but its data from a future."""
    return returned.result() if isinstance(returned, State) else returned


def unlinked(call: Call) -> Call:
    """As a task's argument. Prefect would know the ids in `upstream`, and record each link a second time."""
    return replace(call, upstream=())


def links_to(task_runs: Iterable[str]) -> list[State[Any]]:
    """For `wait_for`, which is how Prefect learns of an edge of the graph. These task runs have ended already."""
    return [
        Completed(data=each, state_details=StateDetails.model_validate({"task_run_id": each})) for each in task_runs
    ]


def _worth_retrying(task: Any, task_run: Any, state: State[Any]) -> bool:
    return is_transient(state.data if isinstance(state.data, BaseException) else None)


RETRIES: dict[str, Any] = {"retries": 3, "retry_delay_seconds": [1, 5, 20], "retry_condition_fn": _worth_retrying}
UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}

TASKS: dict[str, Task[[Call], Any]] = {
    stage: Task(perform_and_log, name=stage, task_run_name="{call.name}", **UNCACHED, **RETRIES) for stage in STAGES
}


def run_as_task(name: str, work: Callable[[], Any], upstream: Iterable[str], prefix: str = "") -> tuple[Any, str]:
    """The result of `work`, which is tried again after a transient failure of I/O; and the id of its task run."""

    def step() -> State[Any]:
        started = time.monotonic()
        with _naming(prefix + name):
            data = work(), task_run.id
        return Completed(message=f"{prefix}{name} was done in {time.monotonic() - started:.2f} s", data=data)

    shown = (prefix + name).replace("{", "{{").replace("}", "}}")
    task = Task(step, name=name, task_run_name=shown, **UNCACHED, **RETRIES)
    found: tuple[Any, str] = outcome_of(task(wait_for=links_to(upstream)))
    return found
