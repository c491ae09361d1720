"""The bytes that a ledger keeps: each file whole and once, under its SHA-256."""

import hashlib
import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from krigeflow.errors import InputError
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder
from krigeflow.survey.files.remote import on_disk
from krigeflow.survey.files.sidecars import sidecars

_FOLDER = "files"
_START_OF = ".start-of"  # after the digest of a file that grew; it holds the digest of the longer one
_BLOCK = 2**22  # bytes


@dataclass(frozen=True)
class Content:
    sha256: str
    size: int


@dataclass(frozen=True)
class FileSet:
    """A file with its sidecars."""

    main: Content
    sidecars: dict[str, Content]  # by what follows the stem in their names

    @property
    def parts(self) -> list[Content]:
        return [self.main, *self.sidecars.values()]

    @property
    def sha256(self) -> str:
        """As `run.json` gives it."""
        digests = " ".join(part.sha256 for part in self.parts)
        return hashlib.sha256(digests.encode()).hexdigest() if self.sidecars else digests

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)


class Contents:
    """Needs no lock, since two writers of one name write the same bytes."""

    def __init__(self, url: str) -> None:
        self._url, self._folder = url, Folder(url)

    def keep(self, path: str, most: float = float("inf")) -> FileSet:
        """Of a file over `most` bytes, only the digest is taken."""
        with on_disk(path) as local, reaching(self._url):
            stem = Path(local).stem
            others = {each.name.removeprefix(stem): self._keep(each, most) for each in sidecars(local)}
            return FileSet(self._keep(Path(local), most), others)

    def _keep(self, path: Path, most: float) -> Content:
        with path.open("rb") as file:
            if (content := _content(file)).size > most or self._folder.fs.exists(self._path(content.sha256)):
                return content
            with tempfile.TemporaryFile() as copy:  # which cannot change between its digest and its upload
                file.seek(0)
                shutil.copyfileobj(file, copy)
                content = _content(copy)
                copy.seek(0)
                self._folder.write({f"{_FOLDER}/{content.sha256}": copy}, durable=True)
        return content

    def drop_if_start(self, old: Content, new: Content) -> None:
        """If a file only grew, its old version is read from the new one."""
        if old.size < new.size and self._copy(new.sha256, old):
            self._folder.save(f"{_FOLDER}/{old.sha256}{_START_OF}", new.sha256)
            self._folder.remove(f"{_FOLDER}/{old.sha256}")

    def whole(self) -> set[str]:
        """The digests of the files that are kept whole."""
        with reaching(self._url):
            return set(self._folder.entries(_FOLDER))

    def holds(self, files: FileSet) -> bool:
        return all(self._holder(part.sha256) for part in files.parts)

    @contextmanager
    def restored(self, files: FileSet, name: str) -> Iterator[str]:
        """The path of a copy with that name, which lasts as long as the block."""
        with tempfile.TemporaryDirectory(prefix="krigeflow-") as folder:
            path = Path(folder, Path(name).name)
            targets = {path.with_name(path.stem + ending): part for ending, part in files.sidecars.items()}
            for target, part in (targets | {path: files.main}).items():
                with target.open("wb") as file, reaching(self._url):
                    if not ((holder := self._holder(part.sha256)) and self._copy(holder, part, file)):
                        raise InputError(
                            f"The ledger's copy of {path.name} was deleted or damaged; put that file back as "
                            f"{self._url}/{_FOLDER}/{part.sha256}."
                        )
            yield str(path)

    def _holder(self, digest: str) -> str | None:
        """The kept file that starts with these bytes."""
        while not self._folder.fs.exists(self._path(digest)):
            try:
                digest = self._folder.read(f"{_FOLDER}/{digest}{_START_OF}").decode()
            except FileNotFoundError:
                return None
        return digest

    def _copy(self, holder: str, wanted: Content, target: IO[bytes] | None = None) -> bool:
        """Whether the holder does start with that content."""
        digest, left = hashlib.sha256(), wanted.size
        with self._folder.open(f"{_FOLDER}/{holder}") as file:
            while left and (block := file.read(min(left, _BLOCK))):
                digest.update(block)
                left -= len(block)
                if target:
                    target.write(block)
        return digest.hexdigest() == wanted.sha256

    def _path(self, digest: str) -> str:
        return self._folder.path(f"{_FOLDER}/{digest}")


def _content(file: io.BufferedIOBase) -> Content:
    file.seek(0)
    return Content(hashlib.file_digest(file, "sha256").hexdigest(), file.tell())
