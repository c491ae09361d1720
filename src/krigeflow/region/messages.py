"""Messages about a region's status, and their way to the Apprise URLs in `KRIGEFLOW_NOTIFY`.

The URLs are secrets. No error, log or file may hold one, so each is known by its place in the list.
"""

import logging
import os
from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import BaseModel

from krigeflow.errors import InputError

_VARIABLE = "KRIGEFLOW_NOTIFY"
_LISTED = 50  # sentences in one message


class Message(BaseModel, frozen=True):
    created: float  # seconds since 1970
    state: str
    title: str
    new: tuple[str, ...]  # reasons
    cleared: tuple[str, ...]
    sent_to: tuple[str, ...] = ()

    @property
    def body(self) -> str:
        lines = (*self.new, *self.cleared)
        more = [f"status.json lists {len(lines) - _LISTED:,} more."] * (len(lines) > _LISTED)
        return "\n".join([*lines[:_LISTED], *more])


Send = Callable[[Message], object]  # raises if the message did not arrive


def destinations() -> dict[str, Send]:
    """By their names, such as `URL 1`."""
    if not (urls := os.environ.get(_VARIABLE, "").strip()):
        return {}
    import apprise

    for name in ("apprise", "urllib3.connectionpool", "urllib3.connection"):  # their logs name hosts and tokens
        logging.getLogger(name).disabled = True
    if not (services := apprise.Apprise()).add(urls):
        raise InputError(
            f"{_VARIABLE} holds something that is no Apprise URL; give URLs such as mailto://..., with spaces between."
        )
    return {f"URL {number}": partial(_send, apprise.Apprise(service)) for number, service in enumerate(services, 1)}


def _send(service: Any, message: Message) -> None:
    kind = {"ok": "success", "attention": "warning", "failed": "failure"}[message.state]
    if not service.notify(body=message.body, title=message.title, notify_type=kind, body_format="text"):
        raise OSError("the service did not take the message")
