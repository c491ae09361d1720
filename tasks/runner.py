"""The `Runner` that turns each job into a cached Prefect task run."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any

from krigeflow.runner import Job, Result, Runner
from krigeflow.settings import Settings
from krigeflow.store.artifacts import Reference, Stored
from krigeflow.tasks.stages import NAMES
from krigeflow.tasks.task import TASKS, Call, Outcome, open_store

progress = logging.getLogger("krigeflow.progress")


class TaskRunner(Runner):
    def __init__(self, settings: Settings) -> None:
        self.store = open_store(settings.store_url)
        self.stages: list[dict[str, Any]] = []  # what `run.json` says of each job so far
        self._epoch: float | None = None

    def each(self, jobs: Iterable[Job[Result]]) -> Iterator[Result]:
        return (self.store.load_shared(stored.reference) for stored in self.stored(jobs))

    def stored(self, jobs: Iterable[Job[Result]]) -> tuple[Stored[Result], ...]:
        """Like `each`, but the results stay in the store."""
        jobs = list(jobs)
        distinct = {id(argument): argument for job in jobs for argument in job.args}
        saved: dict[int, Reference] = {key: self.store.save(argument) for key, argument in distinct.items()}
        calls = [
            Call(job.name, NAMES[job.stage], self.store.url, [saved[id(each)] for each in job.args], len(jobs) == 1)
            for job in jobs
        ]
        results: list[Stored[Result]] = []
        for done, (call, outcome) in enumerate(zip(calls, self._perform(calls), strict=True), 1):
            self._record(call, outcome)
            progress.info(call.stage, extra={"done": done, "total": len(calls), "cached": outcome.cached})
            results.append(Stored(self.store, outcome.result))
        return tuple(results)

    def _perform(self, calls: list[Call]) -> Iterator[Outcome]:
        if len(calls) == 1:
            return iter([TASKS[calls[0].stage](calls[0])])
        futures = [TASKS[call.stage].submit(call) for call in calls]
        return (future.result() for future in futures)

    def _record(self, call: Call, outcome: Outcome) -> None:
        self._epoch = self._epoch or outcome.started
        timing = {"started": round(outcome.started - self._epoch, 4), "seconds": round(outcome.seconds, 4)}
        self.stages.append({"name": call.name, "cached": outcome.cached} | timing)
