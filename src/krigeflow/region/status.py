"""`status.json`: whether a region needs someone, and why. Runs and the watcher each keep their parts of it."""

import io
import json
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from krigeflow.errors import printable
from krigeflow.region.description import Region, seconds
from krigeflow.region.messages import Message, Send
from krigeflow.store.files import Folder, reaching
from krigeflow.store.locks import locked

State = Literal["ok", "attention", "failed"]

_NAME, _PAGE = "status.json", "index.html"
_KEPT = 7 * 86_400  # seconds for which a message is tried again
_TITLES = {"ok": "is ok again", "attention": "needs attention", "failed": "has failed"}


class Reason(BaseModel, frozen=True):
    key: str  # the same for as long as the reason lasts, so that it is told once
    text: str
    cleared: str  # what to say when it ends


Reasons = dict[str, Reason]  # by key


class Facts(BaseModel, frozen=True):
    """What the state follows from."""

    findings: tuple[Reason, ...] = ()  # of the readings and the map
    failure: Reason | None = None  # of the last run that ended
    obstacle: Reason | None = None  # that keeps a run from starting or ending
    ended: float = 0  # when that last run ended, in seconds since 1970
    newest: float | None = None  # the date of the newest reading; at first, that of the first status


class Status(BaseModel, frozen=True):
    format_version: int = 1
    state: State = "ok"
    reasons: tuple[str, ...] = ()
    checked: str | None = None
    run: str | None = None  # the one that `latest.json` names
    facts: Facts = Facts()
    told: tuple[Reason, ...] = ()
    messages: tuple[Message, ...] = ()  # the recent ones, with where each has arrived

    @classmethod
    def read(cls, out: str) -> "Status":
        """A damaged file counts as none, since the next check writes it anew."""
        try:
            with reaching(out):
                return cls.model_validate_json(Folder(out).read(_NAME))
        except (FileNotFoundError, ValidationError):
            return cls()

    def write(self, out: str) -> None:
        Folder(out).write({_NAME: io.BytesIO(self.model_dump_json(indent=2).encode())}, durable=True)

    def unsent(self, destinations: Mapping[str, Send]) -> bool:
        return any(name not in message.sent_to for message in self.messages for name in destinations)


def update_status(region: Region, **changes: Any) -> Status:
    """Changes some `Facts`. If a reason has come or gone, it queues a message and writes the region's page anew.

    The caller holds the lock on `out`.
    """
    before, now = Status.read(region.out), time.time()
    facts = before.facts.model_copy(update={"newest": before.facts.newest or now} | changes)
    failures = [reason for reason in (facts.failure, facts.obstacle) if reason]
    reasons = {reason.key: reason for reason in (*failures, *facts.findings, *_overdue(region, facts, now))}
    checked, run = datetime.fromtimestamp(now, UTC).isoformat(timespec="seconds"), _current_run(region.out)
    is_news = (tuple(reasons.values()), run) != (before.told, before.run) or before.checked is None
    if is_news or not Folder(region.out).fs.exists(Folder(region.out).path(_PAGE)):
        reasons = _write_page(region, run, reasons, bool(failures), checked)
    state = _state(reasons, bool(failures))

    told, messages = {reason.key for reason in before.told}, [m for m in before.messages if now - m.created < _KEPT]
    new = tuple(printable(reason.text) for key, reason in reasons.items() if key not in told)
    cleared = tuple(dict.fromkeys(printable(reason.cleared) for reason in before.told if reason.key not in reasons))
    if new or cleared:
        title = f"krigeflow: {region.name} {_TITLES[state]}"
        messages.append(Message(created=now, state=state, title=title, new=new, cleared=cleared))
    status = Status(
        state=state,
        reasons=_texts(reasons),
        checked=checked,
        run=run,
        facts=facts,
        told=tuple(reasons.values()),
        messages=tuple(messages),
    )
    status.write(region.out)
    return status


def _state(reasons: Reasons, has_failed: bool) -> State:
    return "failed" if has_failed else "attention" if reasons else "ok"


def _texts(reasons: Reasons) -> tuple[str, ...]:
    return tuple(printable(reason.text) for reason in reasons.values())


def _write_page(region: Region, run: str | None, reasons: Reasons, has_failed: bool, now: str) -> Reasons:
    """Returns the reasons, with one more if the page cannot show the map. It then shows the status alone, if it can."""
    from krigeflow.region.page import region_page  # matplotlib is slow to load

    def write(run: str | None, reasons: Reasons) -> None:
        page = region_page(region, run, _state(reasons, has_failed), _texts(reasons), written=now)
        Folder(region.out).write({_PAGE: io.BytesIO(page.encode())}, durable=True)

    try:
        write(run, reasons)
    except Exception as error:
        text = f"The region's page, {_PAGE}, cannot show the current map: {error}"
        reasons = reasons | {"page": Reason(key="page", text=text, cleared="The region's page is up to date again.")}
        with suppress(OSError):
            write(None, reasons)
    return reasons


def send_messages(out: str, destinations: Mapping[str, Send], patience: float) -> list[str]:
    """Sends each destination what it lacks, in order. Returns those that failed; they are tried at the next call."""
    if not Status.read(out).unsent(destinations):
        return []
    with locked(out, patience):  # or a run and the watcher would both send
        status, failed = Status.read(out), []
        for name, send in destinations.items():
            for position in (at for at, message in enumerate(status.messages) if name not in message.sent_to):
                messages = list(status.messages)
                try:
                    send(messages[position])
                except Exception:
                    failed.append(name)
                    break
                messages[position] = messages[position].model_copy(
                    update={"sent_to": (*messages[position].sent_to, name)}
                )
                (status := status.model_copy(update={"messages": tuple(messages)})).write(out)
    return failed


def _overdue(region: Region, facts: Facts, now: float) -> Iterator[Reason]:
    longest = seconds(region.expect_every)
    if longest and facts.newest and now - facts.newest > longest:
        since = datetime.fromtimestamp(0, UTC) + timedelta(seconds=facts.newest)
        text = (
            f"There has been no new reading since {since:%Y-%m-%d}, though one is expected every {region.expect_every}."
        )
        yield Reason(key="overdue", text=text, cleared="New readings have arrived.")


def _current_run(out: str) -> str | None:
    try:
        return str(json.loads(Folder(out).read("latest.json"))["run"])
    except (FileNotFoundError, ValueError, KeyError):
        return None


def failure_of_a_run(cause: str, is_refusal: bool = False) -> Reason:
    """Crashes count as one reason, since each retry may word its own differently."""
    return Reason(
        key=f"failure: {cause}" if is_refusal else "failure",
        text=f"The last run failed, so the map is not up to date: {cause}",
        cleared="The earlier failure of a run is over.",
    )
