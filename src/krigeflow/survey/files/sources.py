"""Which files make up a survey, and the fingerprint of each."""

import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from krigeflow.errors import InputError
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.in_memory import in_memory
from krigeflow.survey.files.kinds import SUFFIXES, unpacked_name
from krigeflow.survey.files.limits import check_size
from krigeflow.survey.files.remote import is_remote, list_prefix, on_disk, versions
from krigeflow.survey.files.sidecars import is_sidecar, sidecars
from krigeflow.survey.settings import ReadingSettings

PathLike = str | os.PathLike[str]

_TRANSIENT = re.compile(r"^[.~#]|~$|\.(tmp|temp|part|partial|filepart|crdownload|lock|lck|swp|bak)$|^thumbs\.db$")
_PAPERWORK = re.compile(r"(read_?me|licen[cs]e)\b")


@dataclass(frozen=True)
class Source:
    """One survey file. The digest and the size, in bytes, cover its sidecars too."""

    path: str
    sha256: str
    size: int
    skipped: tuple[str, ...] = ()
    """On the first file of a folder: the names in that folder that are not survey files."""
    arrived: float | None = None
    """When a region received it, in seconds since 1970."""


def is_transient(path: PathLike) -> bool:
    """Whether this is a hidden, temporary or lock file."""
    return bool(_TRANSIENT.search(Path(path).name.lower()))


def is_survey_file(path: PathLike) -> bool:
    """Whether a file of this name in a folder is read as part of the survey."""
    name = Path(path).name.lower()
    return Path(unpacked_name(name)).suffix in SUFFIXES and not is_transient(name) and not _PAPERWORK.match(name)


def find_sources(paths: PathLike | Iterable[PathLike], settings: ReadingSettings) -> tuple[Source, ...]:
    """The files named, with each folder replaced by the survey files directly within it, in order of name."""
    found: dict[Path | str, tuple[str, tuple[str, ...]]] = {}
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        files, skipped = _expand(os.fspath(path))
        for file in files:
            check_file(file, settings)
            identity = file if is_remote(file) else Path(file).resolve()
            found.setdefault(identity, (file, skipped if file == files[0] else ()))
    if len(found) > 1:
        found = {identity: each for identity, each in found.items() if not is_sites_file(each[0], settings)}
    if not found:
        raise InputError("No survey was given; name a file or a folder.")
    return tuple(Source(file, _digest(file), _size(file), skipped) for file, skipped in found.values())


def split_part(given: str) -> tuple[str, str | None]:
    """``book.xlsx#Wells`` as the file, and the sheet or layer in it."""
    path, mark, part = given.rpartition("#")
    return (
        (path, part) if mark and Path(path).suffix.lower() in SUFFIXES and not Path(given).exists() else (given, None)
    )


def is_sites_file(path: str, settings: ReadingSettings) -> bool:
    """The table of sites may lie in the folder of surveys, but is not one of them."""
    return settings.sites is not None and Path(path).resolve() == Path(settings.sites).resolve()


def check_file(path: str, settings: ReadingSettings) -> None:
    """Refuses a file that is absent, empty or too large, without opening it."""
    if in_memory(path):
        return
    if re.fullmatch(r"<[\w ]+>", Path(path).name) and not Path(path).exists():
        raise InputError(
            f"{Path(path).name} stands for an object that was given in Python; save it, and give its path."
        )
    if is_remote(path):
        size = versions(path)[0][1]
    else:
        with refusing_damage(path, OSError):
            if not Path(path).exists():
                raise InputError(f"{path} does not exist; check the path.")
            if not Path(path).is_file():
                raise InputError(f"{path} is not a regular file; give the path of a saved file.")
            size = Path(path).stat().st_size
    if not size:
        raise InputError(f"{path} is empty; give a file that holds data.")
    check_size(path, _size(path), settings)


def _expand(given: str) -> tuple[list[str], tuple[str, ...]]:
    """The files that a path stands for and, if it is a folder, the names of its other entries."""
    if is_remote(given):
        if not (is_folder := list_prefix(given)):
            return [given], ()
    else:
        with refusing_damage(given, OSError):
            if not (given and Path(given).is_dir()):
                return [given], ()
            is_folder = {each.name: each.is_dir() for each in Path(given).iterdir()}
    entries = sorted(name for name in is_folder if not is_transient(name) and not is_sidecar(name))
    names = [name for name in entries if is_survey_file(name) and not is_folder[name]]
    if not names:
        raise InputError(f"{given} holds no survey files ({' '.join(SUFFIXES)}); add some, or name the file itself.")
    return [within(given, name) for name in names], tuple(name for name in entries if name not in names)


def within(folder: str, name: str) -> str:
    return f"{folder.rstrip('/')}/{name}" if is_remote(folder) else str(Path(folder, name))


def _size(path: str) -> int:
    if given := in_memory(path):
        return given.fingerprint[1]
    if is_remote(path):
        return sum(size for _, size, _ in versions(path))
    with refusing_damage(path, OSError):
        return sum(file.stat().st_size for file in (Path(path), *sidecars(path)))


def _digest(path: str) -> str:
    """The file's plain SHA-256 when it stands alone, so that `sha256sum` confirms it."""
    if given := in_memory(path):
        return given.fingerprint[0]
    digests = []
    with on_disk(path) as local, refusing_damage(path, OSError):
        for each in (Path(local), *sidecars(local)):
            with each.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digests[0] if len(digests) == 1 else hashlib.sha256(" ".join(digests).encode()).hexdigest()
