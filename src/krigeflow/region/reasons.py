"""A reason why a region needs someone."""

from collections.abc import Callable
from typing import Self

from pydantic import BaseModel, Field

# The kinds, the gravest first: no new map, a map that lacks readings, a limit that is passed, and what needs a look.
_GRAVITY = (
    *("failure", "obstacle", "page", "held", "delay"),
    *("file", "source", "lost", "skipped", "unfit", "overdue", "unreached"),
    *("arrived", "figure", "limit"),
    *("suspect", "silent"),
)


class Reason(BaseModel, frozen=True):
    key: str  # the same for as long as the reason lasts, so that it is told once. Up to a colon, its kind
    text: str
    cleared: str  # what to say when it ends
    subject: str = ""  # the site, variable or file, for a list of many
    count: int = 1  # of the things that it stands for
    details: tuple[str, ...] = ()  # the worst few of those
    covers: tuple[str, ...] = Field(default=(), exclude=True)  # the keys of those that a message need not give too
    file: str = ""  # the path of the one that holds the reading, if it is about one
    day: float | None = None  # that reading's date, in days since 1970
    is_dormant: bool = False  # it needs no attention any more, but its end is still to be told

    @property
    def kind(self) -> str:
        return self.key.partition(":")[0]

    @property
    def rank(self) -> int:
        """0 for the gravest kind."""
        return (*_GRAVITY, self.kind).index(self.kind)

    def respelled(self, spell: Callable[[str], str]) -> Self:
        return self.model_copy(update={"text": spell(self.text), "cleared": spell(self.cleared)})


def failure_of_a_run(cause: str, is_refusal: bool = False) -> Reason:
    """Crashes count as one reason, since each retry may word its own differently."""
    return Reason(
        key=f"failure: {cause}" if is_refusal else "failure",
        text=f"The last run failed, so the map is not up to date: {cause}",
        cleared="The earlier failure of a run is over.",
    )


def spell_gap(days: float) -> str:
    """To follow the word "every"."""
    count, unit = (round(days), "day") if days > 0.99 else (max(round(24 * days), 1), "hour")
    return unit if count == 1 else f"{count} {unit}s"
