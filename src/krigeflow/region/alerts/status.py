"""`status.json`: whether a region needs someone, and why. Runs and the watcher each keep their parts of it."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from krigeflow.errors import listed
from krigeflow.region.alerts.composing import compose, sentences
from krigeflow.region.alerts.messages import Destination, Message
from krigeflow.region.alerts.sending import KEPT, deliver
from krigeflow.region.alerts.told_exceedances import Seen
from krigeflow.region.description import Region, seconds
from krigeflow.region.published_runs import current_run
from krigeflow.region.reasons import Reason, spell_gap
from krigeflow.report.file_names import own_names
from krigeflow.report.long_lists import shortened
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder
from krigeflow.store.locks import locked
from krigeflow.survey.files.sources import within
from krigeflow.survey.rows.dates import DAY

State = Literal["ok", "attention", "failed"]
Reasons = dict[str, Reason]  # by key
Endings = Mapping[str, Reason | None]

_NAME, _PAGE = "status.json", "index.html"
_HINDRANCES = ("failure", "obstacle", "delay")  # kinds of reason. A delay that one of them follows is not over
_OVERDUE = 2.5  # usual gaps between two deliveries
_PATIENCE = 10.0  # seconds to wait for a destination's lock before its messages are left to the watcher
_MESSAGES = 30  # on the page
_TITLES = {"ok": "is ok", "attention": "needs attention", "failed": "has failed"}


class Cancellation(BaseModel, frozen=True):
    run: str  # the flow run's id
    surveys: str | None  # the fingerprint of those that it was to map; None if others have arrived since


class Facts(BaseModel, frozen=True):
    """What the state follows from."""

    findings: tuple[Reason, ...] = ()  # of the readings and the map
    failure: Reason | None = None  # of the last run that ended
    obstacle: Reason | None = None  # that keeps a run from starting or ending
    delay: Reason | None = None  # why the map is late, though nothing has failed
    cancelled: Cancellation | None = None  # the last that the watcher saw
    ended: float = 0  # when that last run ended, in seconds since 1970
    newest: float | None = None  # the date of the newest reading; at first, that of the first status
    seen: Seen | None = None  # None until a run has read a survey
    entry: int = 0  # of the ledger, up to which it has
    arrived: float | None = None  # when the last readings did, in seconds since 1970
    usual_gap: float | None = None  # between two deliveries, in seconds
    changes: tuple[str, ...] = ()  # that the newest run brought
    unreached: tuple[str, ...] = ()  # the URLs that lack a message, by their names


class Status(BaseModel, frozen=True):
    format_version: int = 1
    state: State = "ok"
    reasons: tuple[str, ...] = ()
    checked: str | None = None
    run: str | None = None  # the one that `latest.json` names
    facts: Facts = Facts()
    told: tuple[Reason, ...] = ()
    messages: tuple[Message, ...] = ()  # the recent ones

    @classmethod
    def read(cls, out: str) -> "Status":
        """A damaged file counts as none, since the next check writes it anew."""
        try:
            with reaching(out):
                return cls.model_validate_json(Folder(out).read(_NAME))
        except (FileNotFoundError, ValidationError):
            return cls()

    def write(self, out: str) -> None:
        Folder(out).save(_NAME, self.model_dump_json(indent=2))


def update_status(
    region: Region,
    summaries: Sequence[Reason] = (),
    endings: Endings | None = None,
    redraws: bool = False,
    **changes: Any,
) -> Status:
    """Changes some `Facts`. If a reason has come or gone, it queues a message and writes the region's page anew.

    The `summaries` go into that message too, and need no attention. The `endings` are told in the place of
    the reasons with those keys. The caller holds the lock on `out`.
    """
    before, now = Status.read(region.out), time.time()
    facts = before.facts.model_copy(update={"newest": before.facts.newest or now} | changes)
    failures = [reason for reason in (facts.failure, facts.obstacle) if reason]
    every = (*failures, facts.delay, *facts.findings, *overdue(region, facts, now), *_unreached(facts))
    short = own_names(folders=region.folders)
    reasons = {reason.key: reason.respelled(short) for reason in every if reason}
    checked, run = datetime.fromtimestamp(now, UTC).isoformat(timespec="seconds"), current_run(region.out)
    is_news = (tuple(reasons.values()), run, facts.changes) != (before.told, before.run, before.facts.changes)
    is_news |= before.checked is None or redraws
    recent = [message for message in before.messages if now - message.created < KEPT]

    def new_messages(reasons: Reasons) -> list[Message]:
        state = _state(reasons, bool(failures))
        return [*_message(region, before, state, reasons, summaries, endings or {}, changes.get("changes", ()), now)]

    def write_page(reasons: Reasons, with_maps: bool) -> None:
        from krigeflow.region.page import region_page  # matplotlib is slow to load
        from krigeflow.report.pages.index import PageStatus

        told = [each.in_full() for each in [*recent, *new_messages(reasons)][::-1][:_MESSAGES]]
        is_held = any(reason.kind == "held" for reason in reasons.values())
        shown = PageStatus(_state(reasons, bool(failures)), checked, _texts(reasons), facts.changes, is_held, told)
        Folder(region.out).save(_PAGE, region_page(region, run, shown, with_maps))

    if is_news or summaries or not Folder(region.out).fs.exists(Folder(region.out).path(_PAGE)):
        reasons = _with_page(write_page, reasons)
    status = Status(
        state=_state(reasons, bool(failures)),
        reasons=_texts(reasons),
        checked=checked,
        run=run,
        facts=facts,
        told=tuple(reasons.values()),
        messages=(*recent, *new_messages(reasons)),
    )
    status.write(region.out)
    return status


def _message(
    region: Region,
    before: Status,
    state: State,
    reasons: Reasons,
    summaries: Sequence[Reason],
    endings: Endings,
    changes: Sequence[str],
    now: float,
) -> Iterator[Message]:
    """None unless something is new. That an earlier arrival's exceedances need no more attention is not, by itself."""
    told = {reason.key for reason in before.told} | {"unreached"}  # a message about that would only fail too
    begun = [*summaries, *(reason for key, reason in reasons.items() if key not in told)]
    begun.sort(key=lambda reason: (reason.kind not in (*_HINDRANCES, "held"), reason.kind != "arrived"))
    ended = [each for each in before.told if each.key not in reasons and (each.kind != "arrived" or state == "ok")]
    ended = [each for each in ended if each.kind != "delay" or not (begun and begun[0].kind in _HINDRANCES)]
    ended = [ending for each in ended if each.key != "unreached" and (ending := endings.get(each.key, each))]
    if begun or ended:
        totals, details = compose(begun, ended)
        if begun and begun[0].kind in (*_HINDRANCES, "held"):
            totals += _still_past([reason for key, reason in reasons.items() if key in told])
        yield Message(
            created=max([now, *(message.created + 0.001 for message in before.messages)]),
            state=state,
            title=f"krigeflow: {region.name} {_TITLES[state]}" + " again" * (state == "ok" != before.state),
            new=sentences(reason.text for reason in begun),
            cleared=sentences(reason.cleared for reason in ended),
            totals=totals,
            details=(*details, *(shortened(each)[0] for each in sentences(changes))),
            further=sentences([*(text for reason in begun for text in reason.details), *changes]),
            page=region.page_url or within(region.out, _PAGE),
        )


def _still_past(reasons: list[Reason]) -> tuple[str, ...]:
    """So that nobody takes a message about the run for an all-clear."""
    past = [each for each in reasons if each.kind in ("limit", "figure") and each.subject and not each.is_dormant]
    if len(past) > 1:
        return sentences(
            [f"These sites are still over or under a limit: {listed([each.subject for each in past], 10)}."]
        )
    return sentences(f"This still stands: {each.text}" for each in past)


def _state(reasons: Reasons, has_failed: bool) -> State:
    return "failed" if has_failed else "attention" if _texts(reasons) else "ok"


def _texts(reasons: Reasons) -> tuple[str, ...]:
    active = sorted((reason for reason in reasons.values() if not reason.is_dormant), key=lambda reason: reason.rank)
    return sentences(text for reason in active for text in (reason.text, *reason.details))


def _with_page(write: Callable[[Reasons, bool], None], reasons: Reasons) -> Reasons:
    """Returns the reasons, with one more if the page cannot show the map. It then shows the status alone, if it can."""
    try:
        write(reasons, True)
    except Exception as error:
        text = f"The region's page, {_PAGE}, cannot show the current map: {error}"
        reasons = reasons | {"page": Reason(key="page", text=text, cleared="The region's page is up to date again.")}
        with suppress(OSError):
            write(reasons, False)
    return reasons


def send_messages(out: str, destinations: Mapping[str, Destination], patience: float) -> list[str]:
    """To all destinations at once. Returns those that still lack a message; they are tried at the next call."""
    messages = Status.read(out).messages
    with ThreadPoolExecutor(len(destinations) or 1) as pool:
        sent = {name: pool.submit(deliver, out, messages, name, each, patience) for name, each in destinations.items()}
    return [name for name, has_all in sent.items() if has_all.result() is False]


def tell(region: Region, destinations: Mapping[str, Destination]) -> list[str]:
    """Returns complaints. A message that cannot be sent fails no run: it stays queued, for the watcher or the next."""
    try:
        unreached = send_messages(region.out, destinations, _PATIENCE)
        note_unreached(region, unreached, _PATIENCE)
    except Exception as error:
        return [f"Messages could not be sent, and will be tried again: {error}"]
    return [f"A message could not be sent to {name}, and will be tried again." for name in unreached]


def note_unreached(region: Region, names: Sequence[str], patience: float) -> None:
    if (urls := tuple(name for name in names if name.startswith("URL"))) != Status.read(region.out).facts.unreached:
        with suppress(TimeoutError), locked(region.out, patience):
            update_status(region, unreached=urls)


def _unreached(facts: Facts) -> Iterator[Reason]:
    if facts.unreached:
        text = f"A message has not reached every recipient of {listed(facts.unreached)} in KRIGEFLOW_NOTIFY; check it."
        yield Reason(key="unreached", text=text, cleared="")


def overdue(region: Region, facts: Facts, now: float) -> Iterator[Reason]:
    if longest := seconds(region.expect_every):
        last = facts.newest
        text = f"There has been no new reading since {{}}, though one is expected every {region.expect_every}."
    else:
        last, longest = facts.arrived, _OVERDUE * (facts.usual_gap or 0)
        every = spell_gap(longest / _OVERDUE / DAY)
        text = f"Nothing has arrived since {{}}, though readings usually do every {every}."
    if longest and last and now - last > longest:
        since = datetime.fromtimestamp(0, UTC) + timedelta(seconds=last)
        yield Reason(key="overdue", text=text.format(f"{since:%Y-%m-%d}"), cleared="New readings have arrived.")
