"""The body that every stage's task shares: look in the cache, else load, call the library, and save."""

import time
from contextlib import nullcontext
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from prefect import State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE

from krigeflow.compiled.threads import one_of_many, serial_blas
from krigeflow.errors import InputError
from krigeflow.store.artifacts import Reference, Store
from krigeflow.store.files import is_transient
from krigeflow.tasks.keys import cache_key
from krigeflow.tasks.stages import STAGES

open_store = lru_cache(maxsize=4)(Store)


@dataclass(frozen=True)
class Call:
    """All that a worker needs, wherever it runs, to do one job."""

    name: str
    stage: str
    store: str
    arguments: list[Reference]
    alone: bool  # no other job runs beside it, so it may use every core
    key: str  # as the run that asks for it has worked it out


@dataclass(frozen=True)
class Outcome:
    result: Reference
    cached: bool
    started: float
    seconds: float


def perform(call: Call) -> Outcome:
    if call.key != cache_key(call.stage, call.arguments):
        raise InputError(
            f"The worker of {call.name} has other code or libraries than the run; install the same on both."
        )
    store, started = open_store(call.store), time.time()
    result = store.recall(call.key)
    cached = result is not None
    if result is None:
        with serial_blas(), nullcontext() if call.alone else one_of_many():
            result = store.save(STAGES[call.stage](*map(store.load_shared, call.arguments)))
        store.remember(call.key, result)
    get_run_logger().info("%s in %.2f s", "Found in the cache" if cached else "Computed", time.time() - started)
    return Outcome(result, cached, started, time.time() - started)


def _worth_retrying(task: Any, task_run: Any, state: State[Any]) -> bool:
    return is_transient(state.data if isinstance(state.data, BaseException) else None)


RETRIES: dict[str, Any] = {"retries": 3, "retry_delay_seconds": [1, 5, 20], "retry_condition_fn": _worth_retrying}
UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}

TASKS: dict[str, Task[[Call], Outcome]] = {
    stage: Task(perform, name=stage, task_run_name="{call.name}", **UNCACHED, **RETRIES) for stage in STAGES
}
