"""A lock on a folder, for the moments in which several processes would change the same files."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from krigeflow.store.files import Folder

_NAME = ".lock"
_LEASE = 120.0  # seconds. On S3 a holder renews its lock sooner, and one that it has not renewed is free
_PATIENCE = 1800.0  # seconds


@contextmanager
def locked(url: str, patience: float = _PATIENCE) -> Iterator[None]:
    """A killed holder blocks nobody for long. Raises TimeoutError after `patience` seconds."""
    folder = Folder(url)
    try:
        if folder.is_local:
            folder.fs.makedirs(folder.root, exist_ok=True)
        with FileLock(folder.path(_NAME), timeout=patience) if folder.is_local else _leased(folder, patience):
            yield
    except Timeout:
        raise TimeoutError(f"another run has held {url}/{_NAME} for {patience:.0f} s") from None


@contextmanager
def _leased(folder: Folder, patience: float) -> Iterator[None]:
    """S3 creates an object only if it is absent, when asked to."""
    deadline, released = time.monotonic() + patience, threading.Event()
    while not _create(folder):
        if time.monotonic() > deadline:
            raise Timeout(_NAME)
        with suppress(FileNotFoundError):
            if folder.age(_NAME) > _LEASE:
                folder.remove(_NAME)
        time.sleep(0.5)

    def renew() -> None:
        while not released.wait(_LEASE / 4):
            with suppress(OSError):
                folder.fs.pipe_file(folder.path(_NAME), b"")

    (renewing := threading.Thread(target=renew, daemon=True)).start()
    try:
        yield
    finally:
        released.set()
        renewing.join()
        folder.remove(_NAME)


def _create(folder: Folder) -> bool:
    try:
        folder.fs.pipe_file(folder.path(_NAME), b"", mode="create")
    except FileExistsError:
        return False
    return True
