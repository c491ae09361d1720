"""The `Runner` that turns each job into a Prefect task run."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Self

from krigeflow.model.runner import Arguments, Result
from krigeflow.pipeline.calls import Call, Outcome, perform
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.settings.run import Settings
from krigeflow.tasks.backends import Backend
from krigeflow.tasks.in_containers import InContainers
from krigeflow.tasks.on_dask import OnDask
from krigeflow.tasks.task import TASKS, links_to, outcome_of, run_as_task


class TaskRunner(CachedRunner):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._execution, self._task_runs = settings.execution, dict[str, str]()  # their ids, by name
        self._backend: Backend | None = None

    def __enter__(self) -> Self:
        if self._execution.dask or self._execution.containers:
            self._backend = (OnDask if self._execution.dask else InContainers)(self._execution)
        return self

    def __exit__(self, *_: object) -> None:
        if self._backend:
            self._backend.close()

    def continue_from(self, earlier: CachedRunner) -> None:
        """Takes over a run whose first stages ran before Prefect started. They become tasks too, to show in the UI."""
        self.done, self.lineage = list(earlier.done), earlier.lineage
        list(self._perform([call for call, _ in earlier.done]))

    def uncached(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        name = function.__name__.replace("_", "-")

        def step(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            upstream = self._ids({*self.lineage.of((args, kwargs)), *self.last_step})
            result: Result
            result, task_run = run_as_task(name, partial(function, *args, **kwargs), upstream, self._prefix)
            self._task_runs[self._prefix + name], self.last_step = task_run, (self._prefix + name,)
            self.lineage.note(result, self.last_step)
            return result

        return step

    def _ids(self, names: Iterable[str]) -> list[str]:
        return sorted({self._task_runs[name] for name in names if name in self._task_runs})

    def _perform(self, calls: list[Call]) -> Iterator[Outcome]:
        """Past this point a call's `upstream` holds the ids of task runs."""
        linked = [replace(call, upstream=tuple(self._ids(call.upstream))) for call in calls]
        for call, outcome in zip(calls, self._dispatch(linked), strict=True):
            if outcome.task_run:
                self._task_runs[call.name] = outcome.task_run
            yield outcome

    def _dispatch(self, calls: list[Call]) -> Iterator[Outcome]:
        """What is in the cache already is never sent elsewhere."""
        if calls and calls[0].stage == "read-file":
            # A region may hold thousands of files, so only those that must be read become tasks.
            return (perform(call) if self.store.recall(call.key) else next(_perform_here([call])) for call in calls)
        backend = self._backend
        if not (backend and calls and all(backend.takes(call.stage) for call in calls)):
            return _perform_here(calls)
        cached = [self.store.recall(call.key) is not None for call in calls]
        missing = [call for call, hit in zip(calls, cached, strict=True) if not hit]
        there = backend.perform(missing) if missing else iter(())
        here = _perform_here([call for call, hit in zip(calls, cached, strict=True) if hit])
        return (next(here if hit else there) for hit in cached)


def _perform_here(calls: list[Call]) -> Iterator[Outcome]:
    if len(calls) == 1:
        return iter([outcome_of(TASKS[calls[0].stage](calls[0], wait_for=links_to(calls[0].upstream)))])
    futures = [TASKS[call.stage].submit(call, wait_for=links_to(call.upstream), return_state=False) for call in calls]
    return (outcome_of(future.result()) for future in futures)
