"""Getting each message to each destination once.

Each destination has its own record and its own lock, so a dead one holds up neither the others nor a run.
"""

import io
import json
import time
from collections.abc import Sequence

from krigeflow.region.messages import Destination, Message
from krigeflow.store.files import Folder
from krigeflow.store.locks import locked
from krigeflow.survey.files.sources import within

KEPT = 7 * 86_400  # seconds for which a message is tried again
FOLDER = "told"

_NAME = "sent.json"
_SLOW = 5.0  # seconds lost to failures, after which only the newest message is tried


def deliver(out: str, messages: Sequence[Message], name: str, destination: Destination, patience: float) -> bool:
    """Sends what the destination lacks, in order, and goes on past one that it refuses. Returns whether it has all."""
    folder = Folder(place := within(out, f"{FOLDER}/{destination.key}"))
    if not messages or {message.created for message in messages} <= (_read(folder) or set()):
        return True
    try:
        with locked(place, patience):  # or a run and the watcher would both send
            return _send_each(folder, messages, name, destination)
    except TimeoutError:
        return False


def _send_each(folder: Folder, messages: Sequence[Message], name: str, destination: Destination) -> bool:
    if (sent := _read(folder)) is None:
        sent = {message.created for message in messages if name in message.sent_to}
    _write(folder, sent)  # first, since a message whose arrival cannot be noted would be sent again and again
    lacking, lost = [message for message in messages if message.created not in sent], 0.0
    for message in lacking:
        if lost > _SLOW and message is not lacking[-1]:
            continue
        began = time.monotonic()
        try:
            destination.send(message)
        except Exception:
            lost += time.monotonic() - began
        else:
            _write(folder, sent := sent | {message.created})
    return all(message.created in sent for message in lacking)


def _read(folder: Folder) -> set[float] | None:
    try:
        return set(map(float, json.loads(folder.read(_NAME))))
    except (FileNotFoundError, ValueError, TypeError):
        return None


def _write(folder: Folder, sent: set[float]) -> None:
    recent = sorted(created for created in sent if created > max(sent) - 2 * KEPT)
    folder.write({_NAME: io.BytesIO(json.dumps(recent).encode())}, durable=True)
