"""Files on S3. The readers need a path, so each is copied, with its sidecars, for as long as the process lives."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from krigeflow.errors import InputError
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder, refuse_secrets
from krigeflow.survey.files.sidecars import sidecar_names

Version = tuple[str, int, str]  # an object's name, size and ETag
COPIES: ContextVar[dict[str, str]] = ContextVar("copies")
"""The local copies to read in the place of some files, by the paths of those."""


def is_remote(path: str) -> bool:
    if "://" not in path:
        return False
    refuse_secrets(path)
    if not path.startswith("s3://"):
        raise InputError(f"{path} is a URL but not on S3; download it and give the local path.")
    return True


def list_prefix(url: str) -> dict[str, bool]:
    """Whether each entry directly below a prefix is a folder, by its name. An object has no entries."""
    with reaching(url), suppress(FileNotFoundError):
        if Folder(url).holds_anything():  # listing an object would list all its siblings
            return {name: details["type"] == "directory" for name, details in Folder(url).entries().items()}
    return {}


def versions(url: str) -> tuple[Version, ...]:
    """Of the object, then of its sidecars."""
    prefix, _, name = url.rpartition("/")
    folder, found = Folder(prefix), []
    with reaching(url):
        for each in (name, *(spelling for names in sidecar_names(name) for spelling in names)):
            with suppress(FileNotFoundError):
                if (details := folder.fs.info(folder.path(each)))["type"] == "file":
                    found.append((each, details["size"], details["ETag"]))
    if not found or found[0][0] != name:
        raise InputError(f"{url} does not exist; check the URL.")
    return tuple(found)


@contextmanager
def on_disk(path: str) -> Iterator[str]:
    """A local path to read `path` from. Complaints about a copy name its original."""
    copy = COPIES.get({}).get(path)
    if copy is None and is_remote(path):
        prefix, _, name = path.rpartition("/")
        copy = str(Path(_download(prefix, versions(path)).name, name))
    try:
        yield copy or path
    except InputError as error:
        if copy is None:
            raise
        raise InputError(
            str(error).replace(copy.removesuffix(Path(copy).name), path.removesuffix(Path(copy).name))
        ) from None


@cache
def _download(prefix: str, parts: tuple[Version, ...]) -> tempfile.TemporaryDirectory[str]:
    copies, folder = tempfile.TemporaryDirectory(prefix="krigeflow-"), Folder(prefix)
    with reaching(prefix):
        for name, *_ in parts:
            folder.fs.get_file(folder.path(name), str(Path(copies.name, name)))
    return copies
