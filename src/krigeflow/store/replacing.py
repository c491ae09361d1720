"""Replacing one set of files in a folder by another, so that it ends up with the whole of either.

The new files are first written to a hidden folder within it. A journal there then names the changes, and from that
moment the next visitor finishes them if this process is killed.
"""

import io
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO

from krigeflow.store.files import TEMPORARY, Folder, move_all, temporary_name
from krigeflow.store.signals import cleaning_up_on_signals, uninterrupted

Opener = Callable[[], IO[bytes]]

_JOURNAL = "journal.json"


@contextmanager
def settled(folder: Folder) -> Iterator[None]:
    """Waits for any other process that is changing the folder, and finishes or clears what a killed one has left."""
    with ExitStack() as stack:
        if folder.is_local and sys.platform != "win32":
            import fcntl

            # On the folder itself, since a lock's file would lie among the outputs. Some network disks refuse that.
            with suppress(OSError):
                stack.callback(os.close, descriptor := os.open(folder.root or "/", os.O_RDONLY))
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        for staging in filter(TEMPORARY.fullmatch, folder.entries()):
            try:
                journal = json.loads(folder.read(f"{staging}/{_JOURNAL}"))
            except (FileNotFoundError, NotADirectoryError, ValueError):  # nothing had been changed yet
                folder.remove(staging)
            else:
                _carry_out(folder, staging, *([*filter(is_inside, journal[key])] for key in ("new", "old")))
        yield


def replace_files(folder: Folder, contents: Mapping[str, Opener], unwanted: Iterable[str]) -> None:
    """Removes the `unwanted` files and moves the new ones in, in order. The caller has `settled` the folder."""
    staging, new, old = temporary_name(), list(contents), list(unwanted)
    with cleaning_up_on_signals(), ExitStack() as unless_begun:
        unless_begun.callback(_discard, folder, staging)
        for name, opener in contents.items():
            with opener() as source:
                folder.put(f"{staging}/new/{name}", source, durable=True)
        with uninterrupted():
            folder.put(f"{staging}/{_JOURNAL}", io.BytesIO(json.dumps({"new": new, "old": old}).encode()), durable=True)
            if not folder.is_local:  # where nothing can be undone, so a failure leaves the rest to the next visitor
                unless_begun.pop_all()
            _carry_out(folder, staging, new, old)


def is_inside(name: str) -> bool:
    """Whether a name that was read from a folder's own files leads to a place within that folder."""
    return bool((path := PureWindowsPath(name)).parts) and not path.anchor and ".." not in path.parts


def _carry_out(folder: Folder, staging: str, new: list[str], old: list[str]) -> None:
    """It can be repeated from any point."""
    if folder.is_local:
        _move(Path(folder.path("")), staging, new, old)
    else:
        for name in old:
            folder.remove(name)
        for name in new:
            folder.copy(f"{staging}/new/{name}", name)
    _discard(folder, staging)


def _move(root: Path, staging: str, new: list[str], old: list[str]) -> None:
    moves = {root / staging / f"old-{number}": root / name for number, name in enumerate(old)}
    moves = {target: source for target, source in moves.items() if not os.path.lexists(target)}
    moves |= {root / name: root / staging / "new" / name for name in new}
    folders = {parent for name in (*new, *old) for parent in PurePosixPath(name).parents[:-1]}
    try:
        for name in new:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
        move_all({target: source for target, source in moves.items() if os.path.lexists(source)})
    finally:
        for each in sorted(folders, reverse=True):
            with suppress(OSError):  # it is not empty
                (root / each).rmdir()


def _discard(folder: Folder, staging: str) -> None:
    with uninterrupted():
        folder.remove(f"{staging}/{_JOURNAL}")  # first, so that it never names files that are gone
        folder.remove(staging)
