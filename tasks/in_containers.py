"""Performing calls in containers or Jobs of a work pool, of which a run starts only as many as its work pays for."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from itertools import count

from prefect import get_client, get_run_logger
from prefect.context import FlowRunContext
from prefect.exceptions import CancelledRun, ObjectNotFound

from krigeflow.errors import InputError
from krigeflow.pipeline.calls import Call, Outcome, open_store
from krigeflow.settings.execution import DEFAULT_POOL, ExecutionSettings
from krigeflow.tasks.backends import KINDS
from krigeflow.tasks.container import STAGE_FLOW, Container
from krigeflow.tasks.task import run_as_task, unlinked

_LOOK = 0.5  # seconds between two looks at the containers that are starting


def another_pays(waiting: int, batch_seconds: float, ready: int, starting: int, start_seconds: float) -> bool:
    """Whether a batch would still be waiting when one more container had started."""
    return waiting > starting and waiting * batch_seconds / (ready + starting) > start_seconds


class InContainers:
    def __init__(self, settings: ExecutionSettings) -> None:
        self._settings, context, self._open = settings, FlowRunContext.get(), ExitStack()
        pool = (context and context.flow_run and context.flow_run.work_pool_name) or DEFAULT_POOL
        self._client = client = self._open.enter_context(get_client(sync_client=True))
        try:
            deployment = client.read_deployment_by_name(f"{STAGE_FLOW}/{pool}").id
            self._new = partial(Container, client, deployment, client.read_work_pool(pool).type)
        except ObjectNotFound:
            self._open.close()
            raise InputError(
                f"execution.containers needs the work pool {pool!r}; run `krigeflow deploy` and start a worker."
            ) from None
        self._threads, self._numbers = ThreadPoolExecutor(settings.max_containers), count(1)
        self._changed, self._closed = threading.Condition(), threading.Event()
        self._containers, self._waiting = list[Container](), set[str]()  # the batches that have none yet
        self._batch_seconds: dict[str, float] = {}  # of each stage's last batch
        self._start_seconds, self._looked = 0.0, 0.0
        self._may_add = True  # until a further container fails to start

    def takes(self, stage: str) -> bool:
        return stage in KINDS

    def perform(self, calls: list[Call]) -> Iterator[Outcome]:
        size = self._settings.tiles_per_batch if KINDS[calls[0].stage] == "tiles" else 1
        batches = [calls[start : start + size] for start in range(0, len(calls), size)]
        self._waiting.update(batch[0].name for batch in batches)
        futures = [self._threads.submit(copy_context().run, self._perform_as_task, batch) for batch in batches]
        return (outcome for future in futures for outcome in future.result())

    def close(self) -> None:
        self._closed.set()
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._open, self._changed:
            for container in list(self._containers):
                self._drop(container)

    def _perform_as_task(self, calls: list[Call]) -> list[Outcome]:
        first, started = calls[0], time.time()
        name = first.name + f"-and-{len(calls) - 1}-more" * (len(calls) > 1)
        sent = [replace(unlinked(call), alone=len(calls) == 1) for call in calls]
        upstream = sorted({each for call in calls for each in call.upstream})
        _, task_run = run_as_task(name, partial(self._perform_batch, sent, name), upstream)
        results = [result for call in calls if (result := open_store(first.store).recall(call.key))]
        if len(results) < len(calls):
            raise InputError(f"{name} left no result in {first.store}; give a store that all containers share.")
        return [Outcome(result, False, started, (time.time() - started) / len(calls), task_run) for result in results]

    def _perform_batch(self, calls: list[Call], name: str) -> None:
        is_done = False
        while not is_done:
            container = self._take(calls[0], name)
            try:
                is_done = container.perform(calls, name, self._settings.timeout_hours, self._closed)
            finally:
                with self._changed:
                    if is_done:
                        container.is_busy = False
                        self._batch_seconds[calls[0].stage] = time.monotonic() - container.since
                    else:
                        self._drop(container)
                    self._changed.notify_all()

    def _take(self, call: Call, name: str) -> Container:
        """Waits for an idle container."""
        with self._changed:
            while not self._closed.is_set():
                self._look_at_starting(name)
                if idle := next((each for each in self._containers if each.is_ready and not each.is_busy), None):
                    idle.is_busy, idle.since = True, time.monotonic()
                    self._waiting.discard(call.name)
                    return idle
                if not self._containers or self._is_worth_another(call.stage):
                    title = f"stages-{next(self._numbers)}"
                    self._containers.append(self._new(call.store, title, self._settings.resources))
                self._changed.wait(_LOOK)
        raise CancelledRun(f"The run ended before {name} began.")

    def _is_worth_another(self, stage: str) -> bool:
        ready = [each for each in self._containers if each.is_ready]
        if not (ready and self._may_add and len(self._containers) < self._settings.max_containers):
            return False
        seconds = max(self._batch_seconds.get(stage, 0), *(time.monotonic() - each.since for each in ready))
        starting = len(self._containers) - len(ready)
        return another_pays(len(self._waiting), seconds, len(ready), starting, self._start_seconds)

    def _look_at_starting(self, name: str) -> None:
        """One that fails to start fails the batch, unless another is ready."""
        if time.monotonic() - self._looked < _LOOK:
            return
        self._looked = time.monotonic()
        for container in [each for each in self._containers if not each.is_ready]:
            try:
                if container.is_done(name, self._settings.timeout_hours):
                    container.is_ready, self._start_seconds = True, time.monotonic() - container.since
            except (RuntimeError, InputError, CancelledRun) as error:
                if not any(each.is_ready for each in self._containers):
                    raise
                get_run_logger().warning("%s did not start, so the others do its work: %s", container.name, error)
                self._may_add = False
                self._drop(container)

    def _drop(self, container: Container) -> None:
        if container in self._containers:
            self._containers.remove(container)
            with suppress(Exception):  # it ends by itself once it is idle
                container.stop()
