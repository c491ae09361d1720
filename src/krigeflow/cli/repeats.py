"""A command that was run before, on the same files: its outputs are published again before any library is loaded."""

import hashlib
import json
from collections.abc import Iterable
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from krigeflow.cli.terminal import PREFECT, Said
from krigeflow.home import home
from krigeflow.outputs.folder import check_folder, put
from krigeflow.pipeline.keys import software
from krigeflow.store.artifacts import Store, StoredFile, digest_of

_LARGEST = 100e6  # bytes of input; with more, reading them twice would cost more than loading the libraries


class Repeats:
    """Of a single map in the default store. Any other run finds its stages in the cache, one by one."""

    def __init__(self, arguments: dict[str, Any]) -> None:
        self._store = Store(str(home() / "store"))
        asked = [arguments, str(Path.cwd()), str(Path.home()), str(date.today()), software()]  # a date can be too late
        self._key = hashlib.sha256(json.dumps(asked).encode()).hexdigest()

    def publish(self, out: str) -> Said | None:
        """None if it has to be run."""
        if (found := self._store.recall(self._key)) is None:
            return None
        paths, state, record, files, lines, warnings = self._store.load(found)
        if state != state_of(paths):
            return None
        check_folder(out, "--out", paths)
        run = json.loads(record)
        run["stages"] = [stage | {"cached": True, "started": 0.0, "seconds": 0.0} for stage in run["stages"]]
        added = put(out, files, run | {"finished": datetime.now(UTC).isoformat()})
        lines = tuple(
            (label, f"0 computed, {len(run['stages'])} cached" if label == "Stages" else text)
            for label, text in lines
            if label != PREFECT
        )
        return Said(lines, (*warnings, *added), tuple(files))

    def remember(self, store: str, paths: list[str], state: str | None, run: dict[str, Any], said: Said) -> None:
        """`state` is that of the `paths` before they were read."""
        if state and store == self._store.url and "model" in run and state == state_of(paths):
            files = {name: StoredFile(self._store, digest) for name, digest in run["files"].items()}
            self._store.remember(
                self._key, self._store.save((paths, state, json.dumps(run), files, said.lines, said.warnings))
            )


def state_of(paths: Iterable[str]) -> str | None:
    """A digest of files and folders, and of whatever is named like a file, as its sidecars are. None if they are large,
    or if more than they may be read."""
    files: list[Path] = []
    for given in paths:
        if any(mark in given for mark in ("://", "{", "#")) or not (path := Path(given)).exists():
            return None
        stem = "" if path.is_dir() else path.name.partition(".")[0]
        files += sorted(each for each in (path.parent if stem else path).iterdir() if each.name.startswith(stem))
    found = {str(each): each.stat() if each.is_file() else None for each in files}
    if sum(each.st_size for each in found.values() if each) > _LARGEST or any(
        f.suffix.lower() == ".vrt" for f in files
    ):
        return None
    return hashlib.sha256(
        json.dumps([(name, each and (each.st_mtime_ns, _digest(name))) for name, each in found.items()]).encode()
    ).hexdigest()


def _digest(path: str) -> str:
    with Path(path).open("rb") as file:
        return digest_of(file)
