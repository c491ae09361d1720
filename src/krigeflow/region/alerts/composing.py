"""What is new in a region, as a few lines: the totals, then the worst of each kind, then what has ended."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from krigeflow.errors import printable
from krigeflow.region.reasons import Reason

_FEW, _NAMED, _DETAILS = 3, 10, 6  # reasons of a kind that need no total; subjects in a total; lines after the totals
_BEGUN = {
    "arrived": "new readings are past a limit",
    "earlier": "earlier readings are past a limit",
    "limit": "newest readings are past a limit",
    "figure": "figures for the period are past a limit",
    "silent": "sites have missed their usual visits",
    "suspect": "readings are suspect",
    "unfit": "maps are unfit to publish",
    "skipped": "variables have no map",
    "file": "files were left out",
    "lost": "rows are not on the map, for a fault in them",
}
_ENDED = {
    "limit": "newest readings are no longer past a limit",
    "figure": "figures for the period are not shown to be past a limit any more",
    "silent": "sites are read again",
    "suspect": "readings are no longer suspect",
    "unfit": "maps are no longer unfit",
    "skipped": "variables are no longer skipped",
    "file": "files are no longer left out",
    "lost": "rows that were lost have changed or gone",
    "retracted": "readings that were past a limit are retracted",
}


def compose(begun: Sequence[Reason], ended: Sequence[Reason]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The totals and the details. A few reasons of a kind are their own totals."""
    covered = {key for reason in begun for key in reason.covers}
    totals, examples = [], []
    for kind, reasons in _by_kind(reason for reason in begun if reason.key not in covered):
        texts, worst = [reason.text for reason in reasons], _in_turn(reason.details for reason in reasons)
        is_many = len(reasons) > _FEW and kind in _BEGUN
        totals += [_total(reasons, _BEGUN[kind])] if is_many else texts
        examples.append(worst or texts[:_FEW] * is_many)
    over = []
    for kind, reasons in _by_kind(ended):
        is_many = len(reasons) > _FEW and kind in _ENDED
        over += [_total(reasons, _ENDED[kind])] if is_many else [reason.cleared for reason in reasons]
    if not totals:
        return sentences(over), ()
    return sentences(totals), (*sentences(_in_turn(examples))[:_DETAILS], *sentences(over))


def sentences(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(printable, texts)))


def _by_kind(reasons: Iterable[Reason]) -> Iterator[tuple[str, list[Reason]]]:
    kinds: dict[str, list[Reason]] = {}
    for reason in reasons:
        kinds.setdefault(reason.kind, []).append(reason)
    return iter(kinds.items())


def _total(reasons: list[Reason], words: str) -> str:
    subjects = list(dict.fromkeys(reason.subject for reason in reasons if reason.subject))
    named = ", ".join(subjects[:_NAMED]) + " and others" * (len(subjects) > _NAMED)
    return f"{sum(reason.count for reason in reasons):,} {words}{': ' * bool(named)}{named}."


def _in_turn(lists: Iterable[Sequence[str]]) -> list[str]:
    """The first of each list, then the second of each, and so on."""
    return [text for texts in zip_longest(*lists) for text in texts if text]
