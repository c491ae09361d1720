"""Which surveys in a region's folder are completely written. The watcher and the run judge that in the same way."""

import hashlib
import json
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from krigeflow.errors import InputError
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder, modified
from krigeflow.survey.files.sidecars import is_sidecar, sidecar_names
from krigeflow.survey.files.sources import is_survey_file, is_transient


@dataclass(frozen=True)
class Entry:
    """A survey file together with its sidecars."""

    stamp: str  # changes whenever any part does
    modified: float  # seconds since 1970
    has_all_parts: bool
    version: str = ""  # like the stamp, but a change of owner or permissions, as by a mount, leaves it alone


@dataclass(frozen=True)
class Listing:
    """The folder at one moment."""

    complete: dict[str, Entry]
    changing: tuple[str, ...]
    lacking_parts: tuple[str, ...]
    foreign: tuple[str, ...]  # not survey files, by their names

    @property
    def fingerprint(self) -> str:
        return _digest(sorted((name, entry.version) for name, entry in self.complete.items()))


class Inbox:
    """Times each file by this machine's clock, so that neither a copied date nor a server's clock can mislead it."""

    def __init__(self, url: str, settle_seconds: float) -> None:
        self.url, self.settle_seconds = url, settle_seconds
        self._first_seen: dict[tuple[str, Entry], float] = {}

    def scan(self) -> Listing:
        entries, foreign = self._list()
        now = time.monotonic()
        self._first_seen = {item: self._first_seen.get(item, now) for item in entries.items()}
        still = {name: entry for (name, entry), since in self._first_seen.items() if now - since >= self.settle_seconds}
        return Listing(
            complete={name: entry for name, entry in still.items() if entry.has_all_parts},
            changing=tuple(name for name in entries if name not in still),
            lacking_parts=tuple(name for name, entry in still.items() if not entry.has_all_parts),
            foreign=foreign,
        )

    def scan_twice(self) -> Listing:
        """Two scans a settling time apart, for a caller that has not been watching the folder."""
        self.scan()
        time.sleep(self.settle_seconds)
        return self.scan()

    def _list(self) -> tuple[dict[str, Entry], tuple[str, ...]]:
        folder = Folder(self.url)
        if folder.is_local and not folder.fs.isdir(folder.root):
            raise InputError(f"{self.url} is not a folder; create or mount it, or correct the region's `surveys`.")
        with reaching(self.url):
            listing = folder.entries()
        if folder.is_local:
            listing = _through_links(folder, listing)
        names = sorted(name for name in listing if not is_transient(name) and not is_sidecar(name))
        surveys = [name for name in names if is_survey_file(name) and listing[name]["type"] != "directory"]
        return {name: _entry(name, listing) for name in surveys}, tuple(sorted({*names} - {*surveys}))


def _through_links(folder: Folder, listing: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """A listing gives a link's own size and dates, which stay the same while its file is written."""
    targets = {}
    for name in (name for name, details in listing.items() if details["islink"]):
        with suppress(OSError):  # the run reports a broken link
            targets[name] = folder.fs.info(folder.path(name))
    return listing | targets


def _entry(name: str, listing: dict[str, dict[str, Any]]) -> Entry:
    parts = [name, *(each for names in sidecar_names(name) for each in names if each in listing)]
    suffixes = {PurePosixPath(part).suffix.lower() for part in parts}
    # Locally, `created` is the inode's last change, which a copy that keeps its date still moves.
    facts = [[part, *(listing[part].get(key) for key in ("size", "mtime", "ETag", "created"))] for part in parts]
    return Entry(
        stamp=_digest(facts),
        modified=modified(listing[name]),
        has_all_parts=".shp" not in suffixes or suffixes >= {".shx", ".dbf"},
        version=_digest([each[:-1] for each in facts]),
    )


def _digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()
