"""Which surveys in a region's folder are completely written. The watcher and the run judge that in the same way."""

import hashlib
import json
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, Self

from krigeflow.errors import InputError
from krigeflow.region.description import Region
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder, modified
from krigeflow.survey.files.dated import files_like, is_dated
from krigeflow.survey.files.kinds import SUFFIXES
from krigeflow.survey.files.remote import is_remote, versions
from krigeflow.survey.files.sidecars import is_sidecar, sidecar_names, sidecars
from krigeflow.survey.files.sources import is_survey_file, is_transient

PATIENCE = 12  # settling times: the longest wait for a burst of files, or for the end of a file's last line

_SIDE_FILES = "a file that the settings name"  # among those that are changing


@dataclass(frozen=True)
class Listed:
    """A survey file together with its sidecars."""

    stamp: str  # changes whenever any part does
    modified: float  # seconds since 1970
    has_all_parts: bool
    version: str = ""  # like the stamp, but a change of owner or permissions, as by a mount, leaves it alone


@dataclass(frozen=True)
class Listing:
    """The folder at one moment."""

    complete: dict[str, Listed]
    changing: tuple[str, ...]
    lacking_parts: tuple[str, ...]
    foreign: tuple[str, ...]  # not survey files, by their names
    side_files: str = ""  # changes when a list of sites, a mask or the like does
    has_sources: bool = False

    @property
    def names(self) -> set[str]:
        return {*self.complete, *self.changing, *self.lacking_parts} - {_SIDE_FILES}

    @property
    def is_empty(self) -> bool:
        """Whether a run would find nothing to read."""
        return not (self.complete or self.has_sources)

    @property
    def fingerprint(self) -> str:
        return _digest([sorted((name, each.version) for name, each in self.complete.items()), self.side_files])


class Inbox:
    """Times each file by this machine's clock, so that neither a copied date nor a server's clock can mislead it."""

    def __init__(
        self, url: str | None, settle_seconds: float, side_files: Iterable[str] = (), has_sources: bool = False
    ) -> None:
        self.url, self.settle_seconds = url, settle_seconds
        self._side_files, self._has_sources = tuple(side_files), has_sources
        self._first_seen: dict[tuple[str, Listed], float] = {}
        self._unfinished: set[str] = set()

    @classmethod
    def of(cls, region: Region) -> Self:
        return cls(region.surveys, region.settle_seconds, region.side_files, bool(region.sources))

    def scan(self) -> Listing:
        files, foreign = self._list()
        side_files = _digest(list(map(_size_and_time, self._side_files))) if self._side_files else ""
        watched = files | ({_SIDE_FILES: Listed(side_files, 0, True)} if side_files else {})
        now = time.monotonic()
        self._first_seen = {item: self._first_seen.get(item, now) for item in watched.items()}
        waited = {name: (now - since) for (name, _), since in self._first_seen.items()}
        still = {name for name in watched if waited[name] >= self.settle_seconds}
        self._unfinished = {name for name in still & set(files) if self._lacks_its_end(name, files[name], waited[name])}
        still -= self._unfinished
        return Listing(
            complete={name: each for name, each in files.items() if name in still and each.has_all_parts},
            changing=tuple(name for name in watched if name not in still),
            lacking_parts=tuple(name for name, each in files.items() if name in still and not each.has_all_parts),
            foreign=foreign,
            side_files=side_files,
            has_sources=self._has_sources,
        )

    def scan_until_settled(self) -> Listing:
        """For a caller that has not been watching the folder."""
        listing = self.scan()
        for waits in range(PATIENCE + 1):
            if self._unfinished or (listing.names and not waits):
                time.sleep(self.settle_seconds)
                listing = self.scan()
        return listing

    def _lacks_its_end(self, name: str, file: Listed, waited: float) -> bool:
        """A writer that pauses within the last line may have left 4 of 485.2. On S3 an object appears whole."""
        if max(waited, time.time() - file.modified) >= PATIENCE * self.settle_seconds or is_remote(self.url or ""):
            return False
        with suppress(OSError), Path(self.url or "", name).open("rb") as opened:
            opened.seek(-2, os.SEEK_END)
            is_text = SUFFIXES.get(Path(name).suffix.lower()) == "delimited"
            return is_text and not opened.read().rstrip(b"\0").endswith((b"\n", b"\r"))
        return False

    def _list(self) -> tuple[dict[str, Listed], tuple[str, ...]]:
        if self.url is None:
            return {}, ()
        folder = Folder(self.url)
        if folder.is_local and not folder.fs.isdir(folder.root):
            raise InputError(f"{self.url} is not a folder; create or mount it, or correct the region's `surveys`.")
        with reaching(self.url):
            listing = folder.entries()
        if folder.is_local:
            listing = _through_links(folder, listing)
        names = sorted(name for name in listing if not is_transient(name) and not is_sidecar(name))
        surveys = [name for name in names if is_survey_file(name) and listing[name]["type"] != "directory"]
        return {name: _listed(name, listing) for name in surveys}, tuple(sorted({*names} - {*surveys}))


def _through_links(folder: Folder, listing: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """A listing gives a link's own size and dates, which stay the same while its file is written."""
    targets = {}
    for name in (name for name, details in listing.items() if details["islink"]):
        with suppress(OSError):  # the run reports a broken link
            targets[name] = folder.fs.info(folder.path(name))
    return listing | targets


def _listed(name: str, listing: dict[str, dict[str, Any]]) -> Listed:
    parts = [name, *(each for names in sidecar_names(name) for each in names if each in listing)]
    suffixes = {PurePosixPath(part).suffix.lower() for part in parts}
    # Locally, `created` is the inode's last change, which a copy that keeps its date still moves.
    facts = [[part, *(listing[part].get(key) for key in ("size", "mtime", "ETag", "created"))] for part in parts]
    return Listed(
        stamp=_digest(facts),
        modified=modified(listing[name]),
        has_all_parts=".shp" not in suffixes or suffixes >= {".shx", ".dbf"},
        version=_digest([each[:-1] for each in facts]),
    )


def _size_and_time(path: str) -> object:
    """None if the file is missing, which the run reports."""
    with suppress(InputError, FileNotFoundError):
        if is_dated(path):
            return files_like(path)
        if is_remote(path):
            return versions(path)
        return [(each.stat().st_size, each.stat().st_mtime) for each in (Path(path), *sidecars(path))]
    return None


def _digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()
