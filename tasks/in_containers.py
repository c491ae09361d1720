"""Performing calls as flow runs of their own on a work pool, and so in containers or Jobs."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import asdict, replace
from functools import partial
from typing import Any, cast

from prefect import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.deployments import run_deployment
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelling

from krigeflow.errors import InputError
from krigeflow.pipeline.calls import Call, Outcome, open_store
from krigeflow.settings.execution import DEFAULT_POOL, ExecutionSettings, Resources
from krigeflow.tasks.backends import KINDS
from krigeflow.tasks.task import run_as_task

STAGE_FLOW = "krigeflow-stage"  # deployed once on each pool, under the pool's name


def job_variables(pool_type: str, resources: Resources) -> dict[str, Any]:
    """A request for CPU and memory, in the words of one type of pool."""
    cpu, mebibytes = resources.cpu, round(1024 * resources.memory)
    requests: dict[str, dict[str, Any]] = {
        "docker": {"mem_limit": f"{mebibytes}m", "container_create_kwargs": {"nano_cpus": round(cpu * 1e9)}},
        "kubernetes": {f"cpu_{end}": f"{cpu:g}" for end in ("request", "limit")}
        | {f"memory_{end}": f"{mebibytes}Mi" for end in ("request", "limit")},
    }
    return requests.get(pool_type, {})


class InContainers:
    def __init__(self, settings: ExecutionSettings) -> None:
        self._settings, context = settings, FlowRunContext.get()
        pool = (context and context.flow_run and context.flow_run.work_pool_name) or DEFAULT_POOL
        try:
            with get_client(sync_client=True) as client:
                self._deployment = client.read_deployment_by_name(f"{STAGE_FLOW}/{pool}").id
                self._pool_type = client.read_work_pool(pool).type
        except ObjectNotFound:
            raise InputError(
                f"execution.containers needs the work pool {pool!r}; run `krigeflow deploy` and start a worker."
            ) from None
        self._waiting = ThreadPoolExecutor(settings.max_containers)

    def takes(self, stage: str) -> bool:
        return stage in KINDS

    def perform(self, calls: list[Call]) -> Iterator[Outcome]:
        size = self._settings.tiles_per_batch if KINDS[calls[0].stage] == "tiles" else 1
        batches = [calls[start : start + size] for start in range(0, len(calls), size)]
        futures = [self._waiting.submit(copy_context().run, self._perform_batch, batch) for batch in batches]
        return (outcome for future in futures for outcome in future.result())

    def close(self) -> None:
        self._waiting.shutdown(wait=False, cancel_futures=True)

    def _perform_batch(self, calls: list[Call]) -> list[Outcome]:
        """Both the calls and their results travel through the store, since a parameter's size is limited."""
        first, started = calls[0], time.time()
        store, name = open_store(first.store), first.name + f"-and-{len(calls) - 1}-more" * (len(calls) > 1)
        batch = store.save([replace(call, alone=len(calls) == 1) for call in calls])
        start = partial(
            run_deployment,
            self._deployment,
            parameters={"store": first.store, "batch": asdict(batch)},
            flow_run_name=name.replace("/", "-"),
            job_variables=job_variables(self._pool_type, getattr(self._settings.resources, KINDS[first.stage])),
            timeout=3600 * self._settings.timeout_hours,
            poll_interval=1,
        )
        upstream = sorted({each for call in calls for each in call.upstream})
        _, task_run = run_as_task(name, lambda: _check_completed(cast(FlowRun, start())), upstream)
        results = [result for call in calls if (result := store.recall(call.key))]
        if len(results) < len(calls):
            raise InputError(f"{name} left no result in {first.store}; give a store that all containers share.")
        return [Outcome(result, False, started, (time.time() - started) / len(calls), task_run) for result in results]


def _check_completed(flow_run: FlowRun) -> None:
    state = flow_run.state
    if state is None or not state.is_final():
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(flow_run.id, Cancelling())
        raise RuntimeError(f"{flow_run.name} did not end within execution.timeout_hours; check the pool's workers.")
    if not state.is_completed():
        raise RuntimeError(f"{flow_run.name} ended as {state.name}: {state.message}")
