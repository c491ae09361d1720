"""The flow that a stage's own container runs."""

from typing import Any

from krigeflow.errors import InputError
from krigeflow.flows.engine import flow_of
from krigeflow.pipeline.calls import open_store
from krigeflow.store.artifacts import Reference
from krigeflow.tasks.in_containers import STAGE_FLOW
from krigeflow.tasks.task import TASKS


@flow_of(STAGE_FLOW)
def perform_batch(store: str, batch: dict[str, Any]) -> None:
    """Performs the calls that `batch` refers to, and leaves their results in the store."""
    try:
        calls = open_store(store).load(Reference(batch["text"], tuple(batch["needs"])))
    except FileNotFoundError:
        raise InputError(f"{store} is not the store that the run wrote to; give one that containers share.") from None
    for future in [TASKS[call.stage].submit(call) for call in calls]:
        future.result()
