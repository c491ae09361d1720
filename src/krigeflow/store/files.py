"""Writing to a folder or an fsspec URL so that no reader ever sees half a file."""

import os
import shutil
import uuid
from typing import IO, Any
from urllib.parse import urlsplit

import fsspec
from fsspec.implementations.local import LocalFileSystem

from krigeflow.errors import InputError

PARTIAL = ".partial-"


class Folder:
    def __init__(self, url: str) -> None:
        if urlsplit(url).password:
            raise InputError("A URL holds a password, which would end up in logs; give it through the environment.")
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

    def listing(self, name: str = "") -> dict[str, dict[str, Any]]:
        """The details of every file below `name`, by its path from this folder."""
        found = self.fs.find(self.path(name).rstrip("/"), detail=True)
        return {path.removeprefix(self.root + "/"): details for path, details in found.items()}

    def remove(self, name: str) -> None:
        try:
            self.fs.rm(self.path(name), recursive=True)
        except FileNotFoundError:
            return

    def write(self, contents: dict[str, IO[bytes]], durable: bool = False) -> None:
        """Finish all files under temporary names, then move them in, in order.

        Args:
            durable: wait for the disk, so that a power cut cannot leave an empty file behind a new name.
        """
        temporary = {name: f"{PARTIAL}{uuid.uuid4().hex}" for name in contents}
        try:
            for name, source in contents.items():
                if self.is_local:
                    self.fs.makedirs(self.path(name).rpartition("/")[0], exist_ok=True)
                with self.fs.open(self.path(temporary[name]), "wb") as file:
                    shutil.copyfileobj(source, file, 2**22)
                    if durable and self.is_local:
                        file.flush()
                        os.fsync(file.fileno())
            for name in contents:
                move = os.replace if self.is_local else self.fs.mv
                move(self.path(temporary[name]), self.path(name))
                del temporary[name]
        finally:
            for left in temporary.values():
                self.remove(left)


def modified(details: dict[str, Any]) -> float:
    """When a file in a listing was last written, in seconds since 1970."""
    return float(details["mtime"] if "mtime" in details else details["LastModified"].timestamp())
