"""A flow run of the stage deployment, and so a container or Job, which performs one batch of calls after another.

The run that started it hands it each batch in its parameters, and it answers in a label. Calls and results travel
through the store, since a parameter's size is limited.
"""

import hashlib
import threading
import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, cast
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun
from prefect.deployments import run_deployment
from prefect.exceptions import CancelledRun
from prefect.states import Cancelling

from krigeflow.errors import InputError
from krigeflow.pipeline.calls import Call, open_store
from krigeflow.settings.execution import Resources
from krigeflow.store.artifacts import Reference
from krigeflow.tasks.causes import was_cancelled_by_someone, why_ended

STAGE_FLOW = "krigeflow-stage"  # deployed once on each pool, under the pool's name

_DONE = "krigeflow.done"  # the label that names the last batch that it finished
_IDLE = 120.0  # seconds without a batch, after which it ends by itself


def job_variables(pool_type: str, resources: Resources) -> dict[str, Any]:
    """A request for CPU and memory, in the words of one type of pool."""
    cpu, mebibytes = resources.cpu, round(1024 * resources.memory)
    requests: dict[str, dict[str, Any]] = {
        "docker": {"mem_limit": f"{mebibytes}m", "container_create_kwargs": {"nano_cpus": round(cpu * 1e9)}},
        "kubernetes": {f"cpu_{end}": f"{cpu:g}" for end in ("request", "limit")}
        | {f"memory_{end}": f"{mebibytes}Mi" for end in ("request", "limit")},
    }
    return requests.get(pool_type, {})


def batches(client: SyncPrefectClient, flow_run: UUID, batch: dict[str, Any]) -> Iterator[Reference]:
    """Inside the container: the first batch, and each that follows. Asking for the next reports the last as done."""
    while batch:
        yield Reference(batch["text"], tuple(batch["needs"]))
        client.update_flow_run_labels(flow_run, {_DONE: _name_of(batch)})
        done, since = batch, time.monotonic()
        while (batch := client.read_flow_run(flow_run).parameters["batch"]) == done:
            if time.monotonic() - since > _IDLE:
                return
            time.sleep(_pause(since))


class Container:
    """As the run that started it sees it. Its first batch is empty, so it is ready once that is done."""

    def __init__(
        self, client: SyncPrefectClient, deployment: UUID, pool_type: str, store: str, name: str, resources: Resources
    ) -> None:
        self.name, self.resources, self.is_ready, self.is_busy = name, resources, False, False
        self.since = time.monotonic()  # when it got its last batch
        self._client, self._store, self._batch = client, store, asdict(open_store(store).save([]))
        started = run_deployment(
            deployment,
            parameters={"store": store, "batch": self._batch},
            flow_run_name=name,
            job_variables=job_variables(pool_type, resources),
            timeout=0,
        )
        self._id = cast(FlowRun, started).id

    def perform(self, calls: list[Call], name: str, hours: float, closed: threading.Event) -> bool:
        """False if it had ended for lack of work."""
        self._hand(asdict(open_store(self._store).save(calls)))
        while (is_done := self.is_done(name, hours)) is False:
            if closed.wait(_pause(self.since)):
                raise CancelledRun(f"The run ended before {name} did.")
        return bool(is_done)

    def is_done(self, name: str, hours: float) -> bool | None:
        """With its last batch; None if it ended for lack of work."""
        run = self._client.read_flow_run(self._id)
        assert run.state
        if run.labels.get(_DONE) == _name_of(self._batch):
            return True
        if run.state.is_completed():
            if not self.is_ready:
                raise InputError(f"The container of {name} has another version of krigeflow; install the run's.")
            return None
        if was_cancelled_by_someone(run):
            raise CancelledRun(f"The container of {name} was cancelled.")
        has_ended = run.state.is_final() or run.state.is_cancelling()
        if has_ended and (cause := why_ended(self._client, run, "execution.resources")):
            raise RuntimeError(f"The container of {name}, with {self.resources.memory:g} GiB, failed: {cause}")
        if time.monotonic() - self.since > 3600 * hours:
            raise RuntimeError(f"{name} did not end within execution.timeout_hours; check the pool's workers.")
        return False

    def stop(self) -> None:
        self._hand({})
        if self.is_busy or not self.is_ready:
            state = self._client.read_flow_run(self._id).state
            if state and not (state.is_final() or state.is_cancelling()):
                self._client.set_flow_run_state(self._id, Cancelling(message="Its run has no more work for it."))

    def _hand(self, batch: dict[str, Any]) -> None:
        self._batch = batch
        self._client.update_flow_run(self._id, parameters={"store": self._store, "batch": batch})


def _name_of(batch: dict[str, Any]) -> str:
    return hashlib.sha256(batch["text"].encode()).hexdigest()[:32]


def _pause(since: float) -> float:
    """Between two questions to the server: a small part of the wait so far."""
    return min(max((time.monotonic() - since) / 20, 0.1), 2)
