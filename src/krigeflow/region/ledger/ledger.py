"""The ledger's folder: numbered entries that are never changed, the files that they name, and an index."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from pydantic import ValidationError

from krigeflow.errors import InputError
from krigeflow.region.ledger.contents import Contents
from krigeflow.region.ledger.entries import Entry, Publication, RunInputs, RunOutcome
from krigeflow.region.ledger.index import Index
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder
from krigeflow.store.locks import locked

_INDEX = "index.json"
_INDEX_EVERY = 8  # entries


class Ledger:
    def __init__(self, url: str) -> None:
        self.url, self.folder, self.contents = url, Folder(url), Contents(url)
        try:
            with reaching(url):
                self.index = Index.model_validate_json(self.folder.read(_INDEX))
        except (FileNotFoundError, ValidationError):
            self.index = Index()
        self.catch_up()

    def catch_up(self) -> None:
        """With the entries that others have added."""
        while entry := self._read(self.index.last + 1):
            self.index.add(entry)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Take any lock on the region's `out` first."""
        with locked(self.url):
            self.catch_up()
            yield

    def append(self, **facts: Any) -> Entry:
        """Within `writing`."""
        entry = Entry(number=self.index.last + 1, time=datetime.now(UTC).isoformat(timespec="seconds"), **facts)
        empty = {name for name, value in entry if not value}
        self.folder.save(_name(entry.number), entry.model_dump_json(indent=1, exclude=empty))
        self.index.add(entry)
        if not entry.number % _INDEX_EVERY:
            self.save_index()
        return entry

    def save_index(self) -> None:
        self.folder.save(_INDEX, self.index.model_dump_json())

    def inputs(self, run: str) -> RunInputs:
        found = self.entry(self.index.runs[run].inputs).inputs
        assert found
        return found

    def outcome(self, run: str) -> RunOutcome | None:
        """None if the run never came to an end."""
        return None if (number := self.index.runs[run].outcome) is None else self.entry(number).outcome

    def publication(self) -> Publication | None:
        """That of the current run."""
        return None if self.index.publication is None else self.entry(self.index.publication).publication

    def entry(self, number: int) -> Entry:
        if (found := self._read(number)) is None:
            raise InputError(f"{self.url}/{_name(number)} is missing; restore it from a backup.")
        return found

    def _read(self, number: int) -> Entry | None:
        try:
            with reaching(self.url):
                return Entry.model_validate_json(self.folder.read(_name(number)))
        except FileNotFoundError:
            return None
        except ValidationError:
            raise InputError(f"{self.url}/{_name(number)} is damaged; restore it from a backup.") from None


def _name(number: int) -> str:
    return f"entries/{number:08}.json"
