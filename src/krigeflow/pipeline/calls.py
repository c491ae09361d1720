"""One call of a stage: take its result from the cache, or else load its arguments, compute it and save it."""

import time
from contextlib import nullcontext
from dataclasses import dataclass
from functools import lru_cache

from krigeflow.compiled.threads import one_of_many, serial_blas
from krigeflow.errors import InputError
from krigeflow.pipeline.keys import cache_key
from krigeflow.pipeline.stages import STAGES
from krigeflow.store.artifacts import Reference, Store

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
    upstream: tuple[str, ...] = ()  # the calls whose results it takes, by name or by their task runs' ids


@dataclass(frozen=True)
class Outcome:
    result: Reference
    cached: bool
    started: float
    seconds: float
    task_run: str | None = None  # its id in Prefect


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
    return Outcome(result, cached, started, time.time() - started)
