"""The store: artifacts named by their SHA-256, and an index from each computation to its result."""

import hashlib
import io
import json
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, Any, Generic, TypeVar

from krigeflow.store.codec import flatten, from_bytes, rebuild, to_bytes
from krigeflow.store.files import Folder

Value = TypeVar("Value")

_INLINE = 4000  # characters


class DamagedArtifact(OSError):
    pass


@dataclass(frozen=True)
class Reference:
    """What stages hand each other: a small value as JSON, or the digest of the artifact that holds a large one."""

    text: str
    needs: tuple[str, ...] = ()  # every artifact that the value stands on

    @property
    def is_inline(self) -> bool:
        return self.text not in self.needs


class Store:
    """Needs no locks: an artifact never changes, and two writers of one name write the same bytes."""

    def __init__(self, url: str) -> None:
        self.url, self.folder = url, Folder(url)
        self._recent, self._loading = lru_cache(maxsize=4)(self.load), threading.Lock()

    def __reduce__(self) -> tuple[type["Store"], tuple[str]]:
        return Store, (self.url,)

    def load_shared(self, reference: Reference) -> Any:
        """Like `load`, but the last few artifacts stay in memory, so that tiles share one model and its trees."""
        if reference.is_inline:
            return self.load(reference)
        with self._loading:  # or each thread would load a copy of its own at first
            return self._recent(reference)

    def add(self, file: IO[bytes]) -> str:
        digest = digest_of(file)
        if not self.claim(digest):
            file.seek(0)
            self.folder.write({f"artifacts/{digest}": file})
        return digest

    def open(self, digest: str) -> IO[bytes]:
        return self.folder.open(f"artifacts/{digest}")

    def claim(self, digest: str) -> bool:
        """Whether an artifact is there and whole. It is marked as in use, so that no other run prunes it."""
        try:
            self.folder.freshen(f"artifacts/{digest}")
            with self.open(digest) as file:
                return digest_of(file) == digest
        except FileNotFoundError:
            return False

    def save(self, value: Any) -> Reference:
        arrays: list[Any] = []
        needs: list[str] = []

        def special(part: Any) -> Any:
            if isinstance(part, Stored):
                needs.extend(part.reference.needs)
            if isinstance(part, StoredFile):
                needs.append(part.digest)
            return {"store": None} if isinstance(part, Store) else None

        tree = flatten(value, arrays, special)
        if not arrays and len(text := json.dumps(tree)) < _INLINE:
            return Reference(text, tuple(needs))
        digest = self.add(io.BytesIO(to_bytes(tree, arrays)))
        return Reference(digest, (digest, *needs))

    def load(self, reference: Reference) -> Any:
        if reference.is_inline:
            return rebuild(json.loads(reference.text), [], self)
        data = self.folder.read(f"artifacts/{reference.text}")
        if hashlib.sha256(data).hexdigest() != reference.text:
            raise DamagedArtifact(f"an artifact in {self.url} was damaged during the run")
        return from_bytes(data, self)

    def remember(self, key: str, result: Reference) -> None:
        entry = {"result": result.text, "needs": result.needs, "seal": _seal(key, result)}
        self.folder.write({f"index/{key}": io.BytesIO(json.dumps(entry).encode())})

    def recall(self, key: str) -> Reference | None:
        """The result of a past computation, if its entry and all its artifacts are whole."""
        try:
            self.folder.freshen(f"index/{key}")
            entry = json.loads(self.folder.read(f"index/{key}"))
            result = Reference(entry["result"], tuple(entry["needs"]))
            return result if entry["seal"] == _seal(key, result) and all(map(self.claim, result.needs)) else None
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None


def digest_of(file: IO[bytes]) -> str:
    found = hashlib.sha256()
    while block := file.read(2**22):
        found.update(block)
    return found.hexdigest()


def _seal(key: str, result: Reference) -> str:
    return hashlib.sha256(json.dumps([key, result.text, result.needs]).encode()).hexdigest()


@dataclass(frozen=True)
class Stored(Generic[Value]):
    """A result that stays in the store until it is wanted, so that a map's tiles are never all in memory."""

    store: Store
    reference: Reference

    def load(self) -> Value:
        value: Value = self.store.load(self.reference)
        return value


@dataclass(frozen=True)
class StoredFile:
    """A finished output, such as a GeoTIFF."""

    store: Store
    digest: str

    @classmethod
    def of(cls, store: Store, file: IO[bytes] | str) -> "StoredFile":
        return cls(store, store.add(io.BytesIO(file.encode()) if isinstance(file, str) else file))

    @property
    def name(self) -> str:
        """In the store's folder."""
        return f"artifacts/{self.digest}"

    def open(self) -> IO[bytes]:
        return self.store.open(self.digest)
