"""The `Runner` that keeps each stage's result in the store."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from typing import Any, Self

from krigeflow.compiled.threads import cores
from krigeflow.model.runner import Arguments, Job, Result, Runner
from krigeflow.pipeline.calls import Call, Outcome, open_store, perform
from krigeflow.pipeline.keys import cache_key
from krigeflow.pipeline.lineage import Lineage
from krigeflow.pipeline.stages import NAMES
from krigeflow.progress import Progress
from krigeflow.settings.run import Settings
from krigeflow.store.artifacts import Reference, Stored


class CachedRunner(Runner):
    """Performs the calls on this process's threads. The runner for Prefect changes only how they are performed."""

    def __init__(self, settings: Settings) -> None:
        self.store = open_store(settings.store_url)
        self.done: list[tuple[Call, Outcome]] = []
        self.last_step: tuple[str, ...] = ()  # the name of the last uncached one, which the next one follows
        self.lineage, self._prefix = Lineage(), ""
        self.name: str | None = None  # of a region's run, which its outputs carry

    def branch(self, name: str) -> Self:
        """A runner for one variable, which keeps its own list of stages and starts their names with `name`."""
        branch = copy(self)
        branch.done, branch.lineage, branch._prefix = [], self.lineage.copy(), f"{name}/"
        branch.last_step = ()
        return branch

    def each(self, jobs: Iterable[Job[Result]]) -> Iterator[Result]:
        return (self.derived(self.store.load_shared(stored.reference), stored) for stored in self.stored(jobs))

    def derived(self, value: Result, *sources: Any) -> Result:
        self.lineage.note(value, self.lineage.of(sources))
        return value

    def stored(self, jobs: Iterable[Job[Result]]) -> tuple[Stored[Result], ...]:
        """Like `each`, but the results stay in the store."""
        jobs = list(jobs)
        distinct = {id(argument): argument for job in jobs for argument in job.args}
        saved: dict[int, Reference] = {key: self.store.save(argument) for key, argument in distinct.items()}
        calls = [self._call(job, [saved[id(each)] for each in job.args], alone=len(jobs) == 1) for job in jobs]
        if not calls:
            return ()
        results: list[Stored[Result]] = []
        progress = Progress(calls[0].stage, len(calls))
        for call, outcome in zip(calls, self._perform(calls), strict=True):
            self.done.append((call, outcome))
            progress.advance(outcome.cached)
            results.append(Stored(self.store, outcome.result))
            self.lineage.note(results[-1], [call.name])
        return tuple(results)

    def remember(self, job: Job[Result], result: Stored[Result]) -> None:
        """Caches the result of a job that is known to give the same as another."""
        call = self._call(job, list(map(self.store.save, job.args)), alone=True)
        self.store.remember(call.key, result.reference)

    def uncached(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        """A step whose effects lie outside the store, such as publishing, as this runner calls it."""
        return function

    @property
    def stages(self) -> list[dict[str, Any]]:
        """What `run.json` says of each job so far."""
        epoch = self.done[0][1].started
        return [
            {"name": call.name, "cached": outcome.cached}
            | {"started": round(outcome.started - epoch, 4), "seconds": round(outcome.seconds, 4)}
            for call, outcome in self.done
        ]

    def _call(self, job: Job[Any], arguments: list[Reference], alone: bool) -> Call:
        stage = NAMES[job.stage]
        return Call(
            name=self._prefix + job.name,
            stage=stage,
            store=self.store.url,
            arguments=arguments,
            alone=alone,
            key=cache_key(stage, arguments),
            upstream=tuple(sorted(self.lineage.of(job.args))),
        )

    def _perform(self, calls: list[Call]) -> Iterator[Outcome]:
        if len(calls) == 1:  # on this thread, where Ctrl-C reaches it
            yield perform(calls[0])
            return
        with ThreadPoolExecutor(cores()) as pool:
            yield from pool.map(perform, calls)
