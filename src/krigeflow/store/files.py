"""Writing to a folder or an fsspec URL so that no reader ever sees half a file."""

import io
import mimetypes
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit

import fsspec
from fsspec.implementations.local import LocalFileSystem

from krigeflow.errors import InputError

PARTIAL = ".partial-"
TEMPORARY = re.compile(rf"{re.escape(PARTIAL)}[0-9a-f]{{32}}")
_FRESH = 3600  # seconds
_checks: ContextVar[tuple[tuple[str, Callable[[], None]], ...]] = ContextVar("checks", default=())  # by root


def refuse_secrets(url: str) -> None:
    if urlsplit(url).password or urlsplit(url).query:
        raise InputError("A URL holds a password or token, which would end up in logs; give it in the environment.")


class Folder:
    def __init__(self, url: str) -> None:
        if "://" in url:
            refuse_secrets(url)
        try:
            # Other runs write here too, so a remembered listing would be wrong.
            options = {"use_listings_cache": False} if "://" in url else {}
            self.fs, root = fsspec.core.url_to_fs(url, **options)
        except (ImportError, ValueError) as error:
            raise InputError(f"{url} cannot be opened ({error}); S3 needs the extra krigeflow[s3].") from None
        self.root: str = root.rstrip("/")
        self.is_local = isinstance(self.fs, LocalFileSystem)

    def path(self, name: str) -> str:
        return f"{self.root}/{name}"

    def open(self, name: str) -> IO[bytes]:
        file: IO[bytes] = self.fs.open(self.path(name), "rb")
        return file

    def read(self, name: str) -> bytes:
        return bytes(self.fs.cat_file(self.path(name)))

    def entries(self, name: str = "") -> dict[str, dict[str, Any]]:
        """The details of the files and folders directly within `name`, by their names; none if it is absent."""
        try:
            found = self.fs.ls(path := self.path(name).rstrip("/"), detail=True)
        except FileNotFoundError:
            return {}
        return {own: each for each in found if (own := each["name"].removeprefix(path).strip("/"))}

    def holds(self, name: str) -> bool:
        """Also a link that leads nowhere."""
        return os.path.lexists(self.path(name)) if self.is_local else bool(self.fs.exists(self.path(name)))

    def age(self, name: str) -> float:
        """Seconds since the file was last written or freshened."""
        return time.time() - modified(self.fs.info(self.path(name)))

    def freshen(self, name: str) -> None:
        """Marks a file as in use, so that pruning spares it."""
        with suppress(PermissionError):  # another user's file, in a shared store
            if self.age(name) < _FRESH:
                return
            if self.is_local:
                os.utime(self.path(name))
            else:  # S3 dates an object anew only when it is copied onto itself with other metadata
                self.fs.setxattr(self.path(name), used=str(time.time()))

    def holds_anything(self) -> bool:
        """On S3, by asking for one key under the prefix, which a policy for that prefix alone allows."""
        bucket, _, prefix = self.root.partition("/")
        found = self.fs.call_s3("list_objects_v2", Bucket=bucket, Prefix=f"{prefix}/".lstrip("/"), MaxKeys=1)
        return bool(found.get("Contents"))

    def remove(self, name: str) -> None:
        """A file, or a folder with all in it."""
        self._check(name)
        with suppress(FileNotFoundError):
            if self.is_local:
                self.fs.rm(self.path(name), recursive=True)
            else:  # `rm` would read brackets in a name as a pattern
                for each in self.fs.find(self.path(name)):
                    self.fs.rm_file(each)

    def write(self, contents: dict[str, IO[bytes]], durable: bool = False) -> None:
        """Finish all files under temporary names, then move them in, in order. If one cannot be moved, none is.

        Args:
            durable: wait for the disk, so that a power cut cannot leave an empty file behind a new name.
        """
        temporary = {name: temporary_name() for name in contents}
        try:
            for name, source in contents.items():
                if self.is_local:
                    self.fs.makedirs(self.path(name).rpartition("/")[0], exist_ok=True)
                self.put(temporary[name], source, durable, like=name)
            if self.is_local:
                move_all({Path(self.path(name)): Path(self.path(each)) for name, each in temporary.items()})
            else:
                for name, each in temporary.items():
                    self.copy(each, name)
        finally:
            for left in temporary.values():
                with suppress(FileNotFoundError):
                    self.fs.rm_file(self.path(left))

    def save(self, name: str, content: str | bytes) -> None:
        """One small file, whole and durably."""
        self.write({name: io.BytesIO(content.encode() if isinstance(content, str) else content)}, durable=True)

    def read_or(self, name: str, absent: bytes) -> bytes:
        try:
            return self.read(name)
        except FileNotFoundError:
            return absent

    def put(self, name: str, source: IO[bytes], durable: bool, like: str = "") -> None:
        """Writes in place, so only under a name that no reader looks for. It is served as a file `like` that."""
        if self.is_local:
            self.fs.makedirs(self.path(name).rpartition("/")[0], exist_ok=True)
        kind = {} if self.is_local else {"ContentType": _content_type(like or name)}
        with self.fs.open(self.path(name), "wb", **kind) as file:
            shutil.copyfileobj(source, file, 2**22)
            if durable and self.is_local:
                file.flush()
                os.fsync(file.fileno())

    def copy(self, source: str, name: str) -> None:
        """On S3, where that is one step."""
        self._check(name)
        self.fs.cp_file(self.path(source), self.path(name))

    def _check(self, name: str) -> None:
        for root, check in _checks.get():
            if self.path(name).startswith(f"{root}/"):
                check()


@contextmanager
def checking_each_change(folder: Folder, check: Callable[[], None]) -> Iterator[None]:
    """This thread calls `check` just before it replaces or removes anything below a folder on S3."""
    token = _checks.set((*_checks.get(), (folder.root, check)))
    try:
        yield
    finally:
        _checks.reset(token)


def temporary_name() -> str:
    return f"{PARTIAL}{uuid.uuid4().hex}"


def _content_type(name: str) -> str:
    """So that a browser shows a report on S3, and does not download it."""
    return mimetypes.guess_type(name)[0] or "application/octet-stream"


def move_all(sources: dict[Path, Path]) -> None:
    """Each target gets its source, or none does: Windows refuses to replace a file that a program has open."""
    moved: list[Path] = []
    spares = {each: sources[each].with_name(temporary_name()) for each in list(sources)[:-1] if each.is_file()}
    try:
        for target, spare in spares.items():
            try:
                spare.hardlink_to(target)
            except OSError:  # a disk without hard links
                shutil.copy2(target, spare)
        for target, source in sources.items():
            try:
                source.replace(target)
            except PermissionError as error:
                held = source if TEMPORARY.fullmatch(target.parent.name) else target
                raise PermissionError(f"{held} cannot be replaced; close any program that has it open") from error
            moved.append(target)
    except OSError:
        for target in moved:
            if target in spares:
                spares[target].replace(target)
            else:
                target.replace(sources[target])
        raise
    finally:
        for spare in spares.values():
            spare.unlink(missing_ok=True)


def modified(details: dict[str, Any]) -> float:
    """When a file in a listing was last written, in seconds since 1970."""
    return float(details["mtime"] if "mtime" in details else details["LastModified"].timestamp())
