"""Deleting what no run uses any more."""

import re
import time
from contextlib import suppress

from krigeflow.store.files import PARTIAL, TEMPORARY, Folder, modified

_DAY = 86_400  # seconds
_OURS = re.compile(rf"[0-9a-f]{{64}}|{TEMPORARY.pattern}")


def prune_store(url: str, days: float) -> int:
    """Deletes the entries and artifacts unused for `days`, and day-old temporary files. Returns how many went.

    A run freshens each file before it relies on it, so this is safe beside other runs.
    """
    folder, removed = Folder(url), 0
    for part, limit in {"index/": days * _DAY, "artifacts/": days * _DAY, "": _DAY}.items():
        for name, details in folder.entries(part).items():
            if _OURS.fullmatch(name) and (part or name.startswith(PARTIAL)) and time.time() - modified(details) > limit:
                with suppress(FileNotFoundError):  # another run is pruning too
                    if folder.age(part + name) > limit:  # it may have been claimed since the listing
                        folder.remove(part + name)
                        removed += 1
    return removed
