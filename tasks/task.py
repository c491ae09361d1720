"""The Prefect task of each stage."""

from collections.abc import Callable
from typing import Any, cast

from prefect import State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE

from krigeflow.modelling.runner import Arguments, Result
from krigeflow.pipeline.calls import Call, Outcome, perform
from krigeflow.pipeline.stages import STAGES
from krigeflow.store.files import is_transient


def perform_and_log(call: Call) -> Outcome:
    outcome = perform(call)
    get_run_logger().info("%s in %.2f s", "Found in the cache" if outcome.cached else "Computed", outcome.seconds)
    return outcome


def _worth_retrying(task: Any, task_run: Any, state: State[Any]) -> bool:
    return is_transient(state.data if isinstance(state.data, BaseException) else None)


RETRIES: dict[str, Any] = {"retries": 3, "retry_delay_seconds": [1, 5, 20], "retry_condition_fn": _worth_retrying}
UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}

TASKS: dict[str, Task[[Call], Outcome]] = {
    stage: Task(perform_and_log, name=stage, task_run_name="{call.name}", **UNCACHED, **RETRIES) for stage in STAGES
}


def retried(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`function` as a task, which is tried again after a transient failure of I/O."""
    name = function.__name__.replace("_", "-")
    return cast(Callable[Arguments, Result], Task(function, name=name, task_run_name=name, **UNCACHED, **RETRIES))
