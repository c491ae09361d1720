"""Messages about a region's status, and their way to the Apprise URLs in `KRIGEFLOW_NOTIFY`.

The URLs are secrets. No error, log or file may hold one, so a person knows each by its place in the list, and a file
by its digest.
"""

import hashlib
import logging
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, partial
from typing import Any

from pydantic import BaseModel

from krigeflow.errors import InputError

_VARIABLE = "KRIGEFLOW_NOTIFY"
_LONGEST, _LONGEST_LINE = 1800, 400  # characters, also for a service that would take more: it may pass the text on
_MARKUP = 0.9  # of a service's room is used, since it may escape some characters
_LATE = 900  # seconds, after which a message says when it was written


class Message(BaseModel, frozen=True):
    created: float  # seconds since 1970; no two of a region's messages share it
    state: str
    title: str
    new: tuple[str, ...]  # reasons
    cleared: tuple[str, ...]
    totals: tuple[str, ...] = ()  # with the details, both of those in brief
    details: tuple[str, ...] = ()
    further: tuple[str, ...] = ()  # all that the details are picked from, for the page
    page: str = ""
    sent_to: tuple[str, ...] = ()  # by name, as format 1 first kept it; `delivery` has the later ones

    def body(self, room: int = _LONGEST) -> str:
        """As many lines as fit, from the first. The page's address goes only if the first line would have to."""
        written = f"This was written at {datetime.fromtimestamp(self.created, UTC):%Y-%m-%d %H:%M} UTC."
        lines = [*(self.totals or (*self.new, *self.cleared)), *self.details]
        lines[1:1] = [written] * (time.time() - self.created > _LATE)
        (first, *others), room = (clipped(line, _LONGEST_LINE) for line in lines), min(room, _LONGEST)
        ending = f"\nAll of it is on {self.page or 'the page of the region'}"
        ending *= min(len(first), room // 2) + len(ending) <= room
        text = clipped(first, room - len(ending))
        for line in others:
            if len(text) + 1 + len(line) + len(ending) > room:
                break
            text += f"\n{line}"
        return text + ending

    def in_full(self) -> tuple[str, str, tuple[str, ...]]:
        """For the page: its time, its title, and all that its body had to be brief about."""
        written = datetime.fromtimestamp(self.created, UTC).isoformat()
        return written, self.title.removeprefix("krigeflow: "), (*self.new, *self.cleared, *self.further)


def clipped(text: str, length: int) -> str:
    return text if len(text) <= length else text[: max(length - 3, 0)] + "..."


@dataclass(frozen=True)
class Destination:
    key: str  # stays the same when the list of URLs is edited
    send: Callable[[Message], object]  # raises if the message did not arrive
    has_several: bool = False  # recipients, so a message that failed may have reached some


def destinations(refuse: bool = True) -> dict[str, Destination]:
    """By their names, such as `URL 1`. Unless it is refused, a mistyped URL is one that no message reaches."""
    if not (text := os.environ.get(_VARIABLE, "").strip()):
        return {}
    import apprise

    for name in ("apprise", "urllib3.connectionpool", "urllib3.connection"):  # their logs name hosts and tokens
        logging.getLogger(name).disabled = True
    found = {}
    for number, url in enumerate(_urls(text), 1):
        if (service := apprise.Apprise.instantiate(url)) is None and refuse:
            raise InputError(
                f"URL {number} in {_VARIABLE} is no Apprise URL; give URLs such as mailto://..., with spaces between."
            )
        found[f"URL {number}"] = Destination(
            _digest(url), partial(_send, service), service is not None and len(service) > 1
        )
    return found


def _urls(text: str) -> list[str]:
    """Apprise's own split passes over a word with no `://`, or joins it to the URL before, in silence."""
    urls: list[str] = []
    for word in re.split(r"\s+|(?<=[,;])(?=\w+://)", text):
        if urls and "?" in urls[-1] and not re.search("[:/]", word):  # as in ?from=Night Duty
            urls[-1] += f" {word}"
        elif word.strip(",;"):
            urls.append(word)
    return [url.strip(",; ") for url in urls]


@cache
def _digest(url: str) -> str:
    """Slow on purpose, since the folder may be public and the URL's password weak."""
    return hashlib.pbkdf2_hmac("sha256", url.encode(errors="replace"), b"krigeflow", 200_000, 8).hex()


def _send(service: Any, message: Message) -> None:
    import apprise

    if service is None:
        raise OSError("the URL is mistyped")
    # Some services count the title as part of the body.
    body = message.body(int(_MARKUP * (service.body_maxlen or _LONGEST)) - len(message.title) - 2)
    if 0 < service.body_max_line_count <= body.count("\n") + 1:
        body = body.replace("\n", " ")
    kind = {"ok": "success", "attention": "warning", "failed": "failure"}[message.state]
    if not apprise.Apprise(service).notify(body=body, title=message.title, notify_type=kind, body_format="text"):
        raise OSError("the service did not take the message")
