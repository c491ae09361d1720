"""A lock on a folder, for the moments in which several processes would change the same files."""

import random
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from typing import Any

from filelock import FileLock, Timeout

from krigeflow.store.faults import http_status, reaching
from krigeflow.store.files import Folder, checking_each_change

_NAME = ".lock"
_LEASE = 120.0  # seconds. On S3 a holder renews its lock sooner, and one that it has not renewed is free
_PATIENCE = 1800.0  # seconds
_FREE = "free"  # as a lock's holder
_GONE, _COLLIDED, _CHANGED = 404, 409, 412  # how S3 refuses a conditional write
_TRIES = 20  # of a write that collides with others


class LockLost(OSError):
    pass


@contextmanager
def locked(url: str, patience: float = _PATIENCE) -> Iterator[None]:
    """A killed holder blocks nobody for long. Raises TimeoutError after `patience` seconds.

    On S3, a holder whose lock has passed to another gets `LockLost` from its next change to the folder.
    """
    folder = Folder(url)
    try:
        if folder.is_local:
            folder.fs.makedirs(folder.root, exist_ok=True)
        with FileLock(folder.path(_NAME), timeout=patience) if folder.is_local else _leased(url, folder, patience):
            yield
    except Timeout:
        raise TimeoutError(f"another run has held {url}/{_NAME} for {patience:.0f} s") from None


@contextmanager
def _leased(url: str, folder: Folder, patience: float) -> Iterator[None]:
    lease, deadline, released = _Lease(url, folder), time.monotonic() + patience, threading.Event()
    with reaching(url):
        while not lease.take():
            if time.monotonic() > deadline:
                raise Timeout(_NAME)
            time.sleep(random.uniform(0.1, 0.5))

    def keep() -> None:
        while not released.wait(_LEASE / 4):
            with suppress(Exception):  # the next change to the folder meets the same error, and raises it
                lease.renew()

    (keeping := threading.Thread(target=keep, daemon=True)).start()
    try:
        with checking_each_change(folder, lease.renew):
            yield
    finally:
        released.set()
        keeping.join()
        with suppress(OSError), reaching(url):  # it then expires
            lease.release()


class _Lease:
    """An object that names its holder. Each write has other bytes, and succeeds only on the ETag that was last seen.

    It is never deleted, since not every server can delete on a condition.
    """

    def __init__(self, url: str, folder: Folder) -> None:
        self._url, self._fs, self._holder = url, folder.fs, uuid.uuid4().hex
        bucket, key, _ = folder.fs.split_path(folder.path(_NAME))
        self._object, self._etag, self._writing = {"Bucket": bucket, "Key": key}, "", threading.Lock()

    def take(self) -> bool:
        if (found := self._look()) is None:
            return self._write(self._holder, IfNoneMatch="*")
        # Both times are the server's, in whole seconds, so no client's clock matters.
        age = parsedate_to_datetime(found["ResponseMetadata"]["HTTPHeaders"]["date"]) - found["LastModified"]
        is_free = _holder_of(found) == _FREE or age.total_seconds() > _LEASE
        return is_free and self._write(self._holder, IfMatch=found["ETag"])

    def renew(self) -> None:
        with self._writing:
            if not self._write(self._holder, IfMatch=self._etag):
                raise LockLost(f"this run stalled, and another took over {self._url}/{_NAME}, so it changes no more")

    def release(self) -> None:
        self._write(_FREE, IfMatch=self._etag)

    def _look(self) -> dict[str, Any] | None:
        try:
            return dict(self._fs.call_s3("head_object", **self._object))
        except FileNotFoundError:
            return None

    def _write(self, holder: str, **condition: str) -> bool:
        """Whether the condition held."""
        for _ in range(_TRIES):
            content = {"Body": uuid.uuid4().hex.encode(), "Metadata": {"holder": holder}}
            try:
                self._etag = self._fs.call_s3("put_object", **self._object, **content, **condition)["ETag"]
            except OSError as error:
                if http_status(error) == _COLLIDED:
                    time.sleep(random.uniform(0, 0.2))
                    continue
                if http_status(error) not in (_GONE, _CHANGED):
                    raise
                found = self._look()
                if found is None or _holder_of(found) != self._holder:
                    return False
                condition = {"IfMatch": found["ETag"]}  # an earlier write arrived, but its answer was lost
            else:
                return True
        return False


def _holder_of(found: dict[str, Any]) -> str | None:
    """None for the lock of an earlier release. Servers differ in the case of the key."""
    return next((str(value) for key, value in found["Metadata"].items() if key.lower() == "holder"), None)
