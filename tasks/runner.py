"""The `Runner` that turns each job into a cached Prefect task run."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any, Self

from krigeflow.runner import Job, Result, Runner
from krigeflow.settings import Settings
from krigeflow.store.artifacts import Reference, Stored
from krigeflow.tasks.in_containers import InContainers
from krigeflow.tasks.keys import cache_key
from krigeflow.tasks.on_dask import OnDask
from krigeflow.tasks.places import Place
from krigeflow.tasks.stages import NAMES
from krigeflow.tasks.task import TASKS, Call, Outcome, open_store

progress = logging.getLogger("krigeflow.progress")


class TaskRunner(Runner):
    def __init__(self, settings: Settings) -> None:
        self.store = open_store(settings.store_url)
        self.stages: list[dict[str, Any]] = []  # what `run.json` says of each job so far
        self._epoch: float | None = None
        self._elsewhere: Place | None = None
        if settings.execution.dask or settings.execution.containers:
            self._elsewhere = (OnDask if settings.execution.dask else InContainers)(settings.execution)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._elsewhere:
            self._elsewhere.close()

    def each(self, jobs: Iterable[Job[Result]]) -> Iterator[Result]:
        return (self.store.load_shared(stored.reference) for stored in self.stored(jobs))

    def stored(self, jobs: Iterable[Job[Result]]) -> tuple[Stored[Result], ...]:
        """Like `each`, but the results stay in the store."""
        jobs = list(jobs)
        distinct = {id(argument): argument for job in jobs for argument in job.args}
        saved: dict[int, Reference] = {key: self.store.save(argument) for key, argument in distinct.items()}
        calls = [self._call(job, [saved[id(each)] for each in job.args], len(jobs) == 1) for job in jobs]
        results: list[Stored[Result]] = []
        for done, (call, outcome) in enumerate(zip(calls, self._perform(calls), strict=True), 1):
            self._record(call, outcome)
            progress.info(call.stage, extra={"done": done, "total": len(calls), "cached": outcome.cached})
            results.append(Stored(self.store, outcome.result))
        return tuple(results)

    def _call(self, job: Job[Any], arguments: list[Reference], alone: bool) -> Call:
        stage = NAMES[job.stage]
        return Call(job.name, stage, self.store.url, arguments, alone, cache_key(stage, arguments))

    def _perform(self, calls: list[Call]) -> Iterator[Outcome]:
        """What is in the cache already is never sent elsewhere."""
        place = self._elsewhere
        if not (place and calls and all(place.takes(call.stage) for call in calls)):
            return self._perform_here(calls)
        cached = [self.store.recall(call.key) is not None for call in calls]
        missing = [call for call, hit in zip(calls, cached, strict=True) if not hit]
        there = place.perform(missing) if missing else iter(())
        here = self._perform_here([call for call, hit in zip(calls, cached, strict=True) if hit])
        return (next(here if hit else there) for hit in cached)

    def _perform_here(self, calls: list[Call]) -> Iterator[Outcome]:
        if len(calls) == 1:
            return iter([TASKS[calls[0].stage](calls[0])])
        futures = [TASKS[call.stage].submit(call) for call in calls]
        return (future.result() for future in futures)

    def _record(self, call: Call, outcome: Outcome) -> None:
        self._epoch = self._epoch or outcome.started
        timing = {"started": round(outcome.started - self._epoch, 4), "seconds": round(outcome.seconds, 4)}
        self.stages.append({"name": call.name, "cached": outcome.cached} | timing)
