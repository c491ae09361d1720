"""The tasks that are never cached, since their effects lie outside the store."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

from prefect import Task, task

from krigeflow.publishing.publish import publish
from krigeflow.store.artifacts import StoredFile
from krigeflow.tasks.task import RETRIES, UNCACHED

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@task(name="publish", task_run_name="publish", **UNCACHED, **RETRIES)
def publish_outputs(out: str, files: dict[str, StoredFile], run: dict[str, Any]) -> dict[str, Any]:
    return publish(out, files, run)


def retried(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`function` as a task, which is tried again after a transient failure of I/O."""
    name = function.__name__.replace("_", "-")
    return cast(Callable[Arguments, Result], Task(function, name=name, task_run_name=name, **UNCACHED, **RETRIES))
