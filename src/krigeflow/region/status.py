"""`status.json`: whether a region needs someone, and why. Runs and the watcher each keep their parts of it."""

import io
import json
import time
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from krigeflow.errors import printable
from krigeflow.region.description import Region, seconds
from krigeflow.region.messages import Message, Send
from krigeflow.store.files import Folder, reaching
from krigeflow.store.locks import locked

_NAME = "status.json"
_KEPT = 7 * 86_400  # seconds for which a message is tried again
_TITLES = {"ok": "is ok again", "attention": "needs attention", "failed": "has failed"}


class Reason(BaseModel, frozen=True):
    key: str  # the same for as long as the reason lasts, so that it is told once
    text: str
    cleared: str  # what to say when it ends


class Facts(BaseModel, frozen=True):
    """What the state follows from."""

    findings: tuple[Reason, ...] = ()  # of the readings and the map
    failure: Reason | None = None  # of the last run that ended
    obstacle: Reason | None = None  # that keeps a run from starting or ending
    ended: float = 0  # when that last run ended, in seconds since 1970
    newest: float | None = None  # the date of the newest reading; at first, that of the first status


class Status(BaseModel, frozen=True):
    format_version: int = 1
    state: Literal["ok", "attention", "failed"] = "ok"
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
    """Changes some `Facts`, and queues a message if a reason has come or gone. The caller holds the lock on `out`."""
    before, now = Status.read(region.out), time.time()
    facts = before.facts.model_copy(update={"newest": before.facts.newest or now} | changes)
    failures = [reason for reason in (facts.failure, facts.obstacle) if reason]
    reasons = {reason.key: reason for reason in (*failures, *facts.findings, *_overdue(region, facts, now))}
    state: Literal["ok", "attention", "failed"] = "failed" if failures else "attention" if reasons else "ok"

    told, messages = {reason.key for reason in before.told}, [m for m in before.messages if now - m.created < _KEPT]
    new = tuple(printable(reason.text) for key, reason in reasons.items() if key not in told)
    cleared = tuple(dict.fromkeys(printable(reason.cleared) for reason in before.told if reason.key not in reasons))
    if new or cleared:
        title = f"krigeflow: {region.name} {_TITLES[state]}"
        messages.append(Message(created=now, state=state, title=title, new=new, cleared=cleared))
    status = Status(
        state=state,
        reasons=tuple(printable(reason.text) for reason in reasons.values()),
        checked=datetime.fromtimestamp(now, UTC).isoformat(timespec="seconds"),
        run=_current_run(region.out),
        facts=facts,
        told=tuple(reasons.values()),
        messages=tuple(messages),
    )
    status.write(region.out)
    return status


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
