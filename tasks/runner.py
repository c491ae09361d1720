"""The `Runner` that turns each job into a Prefect task run."""

from collections.abc import Callable, Iterator
from typing import Self

from krigeflow.modelling.runner import Arguments, Result
from krigeflow.pipeline.calls import Call, Outcome, perform
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.settings.run import Settings
from krigeflow.tasks.backends import Backend
from krigeflow.tasks.in_containers import InContainers
from krigeflow.tasks.on_dask import OnDask
from krigeflow.tasks.task import TASKS, retried


class TaskRunner(CachedRunner):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._backend: Backend | None = None
        if settings.execution.dask or settings.execution.containers:
            self._backend = (OnDask if settings.execution.dask else InContainers)(settings.execution)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._backend:
            self._backend.close()

    def continue_from(self, earlier: CachedRunner) -> None:
        """Takes over a run whose first stages ran before Prefect started. They become tasks too, to show in the UI."""
        self.done = list(earlier.done)
        list(self._perform_here([call for call, _ in earlier.done]))

    def uncached(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        return retried(function)

    def _perform(self, calls: list[Call]) -> Iterator[Outcome]:
        """What is in the cache already is never sent elsewhere."""
        if calls and calls[0].stage == "read-file":
            return self._perform_reads(calls)
        backend = self._backend
        if not (backend and calls and all(backend.takes(call.stage) for call in calls)):
            return self._perform_here(calls)
        cached = [self.store.recall(call.key) is not None for call in calls]
        missing = [call for call, hit in zip(calls, cached, strict=True) if not hit]
        there = backend.perform(missing) if missing else iter(())
        here = self._perform_here([call for call, hit in zip(calls, cached, strict=True) if hit])
        return (next(here if hit else there) for hit in cached)

    def _perform_reads(self, calls: list[Call]) -> Iterator[Outcome]:
        """A region may hold thousands of files, so only those that must be read become tasks."""
        return (perform(call) if self.store.recall(call.key) else TASKS[call.stage](call) for call in calls)

    def _perform_here(self, calls: list[Call]) -> Iterator[Outcome]:
        if len(calls) == 1:
            return iter([TASKS[calls[0].stage](calls[0])])
        futures = [TASKS[call.stage].submit(call) for call in calls]
        return (future.result() for future in futures)
