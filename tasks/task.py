"""The Prefect task of each stage."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from prefect import State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import StateDetails
from prefect.runtime import task_run
from prefect.states import Completed

from krigeflow.pipeline.calls import Call, Outcome, perform
from krigeflow.pipeline.stages import STAGES
from krigeflow.store.faults import is_transient


def perform_and_log(call: Call) -> State[Outcome]:
    outcome = replace(perform(call), task_run=task_run.id)
    get_run_logger().info("%s in %.2f s", "Found in the cache" if outcome.cached else "Computed", outcome.seconds)
    return Completed(name="Cached" if outcome.cached else "Completed", data=outcome)


def outcome_of(returned: Any) -> Outcome:
    """Prefect hands back a returned state as it is from a call, but its data from a future."""
    outcome: Outcome = returned.result() if isinstance(returned, State) else returned
    return outcome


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

    def step() -> tuple[Any, str]:
        return work(), task_run.id

    shown = (prefix + name).replace("{", "{{").replace("}", "}}")
    found: tuple[Any, str] = Task(step, name=name, task_run_name=shown, **UNCACHED, **RETRIES)(
        wait_for=links_to(upstream)
    )
    return found
