"""The one task that is never cached, since its effect lies outside the store."""

from typing import Any

from prefect import task

from krigeflow.publishing.publish import publish
from krigeflow.store.artifacts import StoredFile
from krigeflow.tasks.task import RETRIES, UNCACHED


@task(name="publish", task_run_name="publish", **UNCACHED, **RETRIES)  # type: ignore[untyped-decorator]
def publish_outputs(out: str, files: dict[str, StoredFile], run: dict[str, Any]) -> dict[str, Any]:
    return publish(out, files, run)
