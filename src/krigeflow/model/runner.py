"""How stages are run. The pipeline is written once against `Runner`; Prefect and plain calls both stand behind it."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from inspect import signature
from typing import Any, Generic, ParamSpec, TypeVar

from krigeflow.compiled.threads import on_threads

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_signature = cache(signature)


class Job(Generic[Result]):
    """A stage with its arguments, under the name that it has in `run.json`. Its result depends on nothing else."""

    def __init__(
        self, name: str, stage: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> None:
        bound = _signature(stage).bind(*args, **kwargs)
        bound.apply_defaults()
        self.name, self.args = name, bound.args
        self.stage: Callable[..., Result] = stage


class Runner:
    """Runs stages in this process, with no cache."""

    def each(self, jobs: Iterable[Job[Result]]) -> Iterator[Result]:
        """The results of jobs that may overlap, in the jobs' order."""
        return iter(on_threads(_call, jobs))

    def __call__(
        self, name: str, stage: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        (result,) = self.each([Job(name, stage, *args, **kwargs)])
        return result

    def derived(self, value: Result, *sources: Any) -> Result:
        """Returns `value`, and notes that it was computed from stages' results, for a runner that draws a graph."""
        return value


def _call(job: Job[Result]) -> Any:
    return job.stage(*job.args)
