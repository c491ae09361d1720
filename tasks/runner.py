"""The `Runner` that turns each job into a Prefect task run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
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
from krigeflow.tasks.task import TASKS, links_to, outcome_of, run_as_task, unlinked


class TaskRunner(CachedRunner):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._execution, self._task_runs = settings.execution, dict[str, str]()  # their ids, by name
        self._ancestors: dict[str, frozenset[str]] = {}  # of each task run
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
            self._note(self._prefix + name, task_run, upstream)
            self.last_step = (self._prefix + name,)
            self.lineage.note(result, self.last_step)
            return result

        return step

    def _ids(self, names: Iterable[str]) -> list[str]:
        """The task runs to link to. One that another of them stands on is left out, since a path leads there anyway."""
        taken = {self._task_runs[name] for name in names if name in self._task_runs}
        return sorted(taken.difference(*(self._ancestors[each] for each in taken)))

    def _note(self, name: str, task_run: str, upstream: Sequence[str]) -> None:
        """Several calls share a task run if they went to a container as one batch."""
        above = (self._ancestors[each] for each in upstream)
        self._ancestors[task_run] = self._ancestors.get(task_run, frozenset()).union(upstream, *above)
        self._task_runs[name] = task_run

    def _perform(self, calls: list[Call]) -> Iterator[Outcome]:
        """Past this point a call's `upstream` holds the ids of task runs."""
        linked = [replace(call, upstream=tuple(self._ids(call.upstream))) for call in calls]
        for call, outcome in zip(linked, self._dispatch(linked), strict=True):
            if outcome.task_run:
                self._note(call.name, outcome.task_run, call.upstream)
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
        return iter([outcome_of(TASKS[calls[0].stage](unlinked(calls[0]), wait_for=links_to(calls[0].upstream)))])
    futures = [
        TASKS[call.stage].submit(unlinked(call), wait_for=links_to(call.upstream), return_state=False) for call in calls
    ]
    return (outcome_of(future.result()) for future in futures)
