"""Getting each message to each destination once.

Each destination has its own record and its own lock, so a dead one holds up neither the others nor a run.
"""

import json
import time
from collections.abc import Sequence

from krigeflow.region.alerts.messages import Destination, Message
from krigeflow.store.files import Folder
from krigeflow.store.locks import locked
from krigeflow.survey.files.sources import within

KEPT = 7 * 86_400  # seconds for which a message is tried again
FOLDER = "told"

_NAME, _TRIES = "sent.json", "tries.json"
_WAITS = (0, 60, 1800, 43_200)  # seconds before each try at a URL with several recipients; there are no more tries
_SLOW = 5.0  # seconds lost to failures, after which only the newest message is tried


def deliver(out: str, messages: Sequence[Message], name: str, destination: Destination, patience: float) -> bool | None:
    """Sends what the destination lacks, in order, and goes on past one that it refuses.

    Returns whether it has all; None if another process is sending to it.
    """
    folder = Folder(place := within(out, f"{FOLDER}/{destination.key}"))
    if not messages or {message.created for message in messages} <= (_read(folder) or set()):
        return True
    try:
        with locked(place, patience):  # or a run and the watcher would both send
            return _send_each(folder, messages, name, destination)
    except TimeoutError:
        return None


def _send_each(folder: Folder, messages: Sequence[Message], name: str, destination: Destination) -> bool:
    if (sent := _read(folder)) is None:
        sent = {message.created for message in messages if name in message.sent_to}
    _write(folder, sent)  # first, since a message whose arrival cannot be noted would be sent again and again
    lacking, lost = [message for message in messages if message.created not in sent], 0.0
    for message in lacking:
        if lost > _SLOW and message is not lacking[-1]:
            continue
        if destination.has_several and not _take_a_try(folder, message):
            continue
        began = time.monotonic()
        try:
            destination.send(message)
        except Exception:
            lost += time.monotonic() - began
        else:
            _write(folder, sent := sent | {message.created})
    return all(message.created in sent for message in lacking)


def _take_a_try(folder: Folder, message: Message) -> bool:
    """Apprise does not say which recipient failed, so each try may be one more copy for the others."""
    try:
        tries = json.loads(folder.read(_TRIES))
    except (FileNotFoundError, ValueError):
        tries = {}
    count, last = tries.get(key := str(message.created), (0, 0))
    if count >= len(_WAITS) or time.time() - last < _WAITS[count]:
        return False
    tries = {each: own for each, own in tries.items() if float(each) > message.created - KEPT}
    folder.save(_TRIES, json.dumps(tries | {key: (count + 1, time.time())}))
    return True


def _read(folder: Folder) -> set[float] | None:
    try:
        return set(map(float, json.loads(folder.read(_NAME))))
    except (FileNotFoundError, ValueError, TypeError):
        return None


def _write(folder: Folder, sent: set[float]) -> None:
    recent = sorted(created for created in sent if created > max(sent) - 2 * KEPT)
    folder.save(_NAME, json.dumps(recent))
