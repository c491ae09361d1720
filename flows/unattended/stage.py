"""The flow that a container of stages runs."""

from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.runtime import flow_run

from krigeflow.errors import InputError
from krigeflow.flows.engine import flow_of
from krigeflow.pipeline.calls import open_store
from krigeflow.tasks.container import STAGE_FLOW, batches
from krigeflow.tasks.task import TASKS


@flow_of(STAGE_FLOW)
def perform_batch(store: str, batch: dict[str, Any]) -> None:
    """Performs the calls that `batch` refers to, then each batch that it is handed. The results go to the store."""
    with get_client(sync_client=True) as client:
        for reference in batches(client, UUID(flow_run.id), batch):
            try:
                calls = open_store(store).load(reference)
            except FileNotFoundError:
                raise InputError(
                    f"{store} is not the store that the run wrote to; give one that containers share."
                ) from None
            for future in [TASKS[call.stage].submit(call) for call in calls]:
                future.result()
