"""A region's runs: a folder for each, `latest.json`, and which of them are kept."""

import io
import json
import re
import time
import uuid
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from krigeflow.store.files import Folder

_RUN = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}")


def new_run(out: str) -> str:
    """A folder's path from `out`. The names sort by time, so no two share a second. The caller holds the lock."""
    taken = {name.partition("-")[0] for name in Folder(out).entries("runs")}
    while (second := f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}") in taken:
        time.sleep(0.1)
    return f"runs/{second}-{uuid.uuid4().hex[:6]}"


def move_latest(out: str, run: str, facts: dict[str, Any]) -> None:
    pointer = json.dumps({"format_version": 1, "run": run} | facts, indent=2) + "\n"
    Folder(out).write({"latest.json": io.BytesIO(pointer.encode())}, durable=True)


def kept_runs(folder: Folder, latest: str, keep: int) -> list[str]:
    """The newest `keep` whole runs, from the `latest` backwards."""
    files = set(folder.fs.find(folder.path("runs")))  # one request to S3, not one for each run
    whole = (run for run in _earlier_runs(folder, latest) if folder.path(f"{run}/run.json") in files)
    return [latest, *islice(whole, keep - 1)]


def prune_runs(out: str, latest: str, keep: int) -> int:
    """Deletes all but the newest `keep` runs, and what runs that died have left. Returns how many went.

    Runs publish under the lock on `out`, which the caller holds, so an unfinished folder is never a live run's.
    """
    folder = Folder(out)
    expired = set(_earlier_runs(folder, latest)) - set(kept_runs(folder, latest, keep))
    for run in expired:
        folder.remove(f"{run}/run.json")  # first, so that a half-deleted run never looks whole
        folder.remove(run)
    return len(expired)


def _earlier_runs(folder: Folder, latest: str) -> list[str]:
    runs = (f"runs/{name}" for name in folder.entries("runs") if _RUN.fullmatch(name))
    return sorted((run for run in runs if run < latest), reverse=True)
