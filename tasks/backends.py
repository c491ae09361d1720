"""The stages that are worth sending to another machine. A candidate's folds stay within its one task."""

from collections.abc import Iterator
from typing import Protocol

from krigeflow.pipeline.calls import Call, Outcome

# Each with its kind of batch. The other stages take less time than a container needs to start.
KINDS = {
    "gather": "preparation",
    "cluster": "preparation",
    "validate": "candidate",
    "fit-variogram": "fit",
    "fit-local-models": "fit",
    "assign": "tiles",
    "krige": "tiles",
    "simulate": "tiles",
}


class Backend(Protocol):
    """Somewhere other than this process to perform calls. It shares the store with the run."""

    def takes(self, stage: str) -> bool: ...

    def perform(self, calls: list[Call]) -> Iterator[Outcome]:
        """The outcomes of calls of one stage, in their order."""

    def close(self) -> None: ...
