"""Which files make up a survey, and the fingerprint of each."""

import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from krigeflow.errors import InputError
from krigeflow.survey.formats import SUFFIXES, refusing_damage
from krigeflow.survey.settings import ReadingSettings

PathLike = str | os.PathLike[str]

_SHAPEFILE_PARTS = (".cpg", ".dbf", ".prj", ".shx")
_INDEXES = (".qix", ".qmd", ".qml", ".qpj", ".sbn", ".sbx", ".csvt", ".shp.xml", ".aux.xml", "-wal", "-shm", "-journal")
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


def is_transient(path: PathLike) -> bool:
    """Whether this is a hidden, temporary or lock file."""
    return bool(_TRANSIENT.search(Path(path).name.lower()))


def is_sidecar(path: PathLike) -> bool:
    """Whether this only accompanies another file, as a .prj does."""
    return Path(path).name.lower().endswith(_SHAPEFILE_PARTS + _INDEXES)


def is_survey_file(path: PathLike) -> bool:
    """Whether a file of this name in a folder is read as part of the survey."""
    name = Path(path).name.lower()
    return Path(name).suffix in SUFFIXES and not is_transient(name) and not _PAPERWORK.match(name)


def sidecars(path: PathLike) -> tuple[Path, ...]:
    """The existing files that change what `path` means."""
    file = Path(path)
    suffixes = {".shp": _SHAPEFILE_PARTS, ".gpkg": (f"{file.suffix}-wal",)}.get(file.suffix.lower(), (".prj",))
    spellings = [[file.with_suffix(suffix), file.with_suffix(suffix.upper())] for suffix in suffixes]
    return tuple(each for names in spellings for each in [name for name in names if name.is_file()][:1])


def find_sources(paths: PathLike | Iterable[PathLike], settings: ReadingSettings) -> tuple[Source, ...]:
    """The files named, with each folder replaced by the survey files directly within it, in order of name."""
    found: dict[Path, tuple[str, tuple[str, ...]]] = {}
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        given = os.fspath(path)
        with refusing_damage(given, OSError):
            files, skipped = _list_folder(given) if given and Path(given).is_dir() else ([given], ())
        for file in files:
            check_file(file, settings)
            found.setdefault(Path(file).resolve(), (file, skipped if file == files[0] else ()))
    if not found:
        raise InputError("No survey was given; name a file or a folder.")
    return tuple(Source(file, _digest(file), _size(file), skipped) for file, skipped in found.values())


def check_file(path: str, settings: ReadingSettings) -> None:
    """Refuses a file that is absent, empty or too large, without opening it."""
    if "://" in path:
        raise InputError(f"{path} is a URL; download it and give the local path.")
    with refusing_damage(path, OSError):
        if not Path(path).exists():
            raise InputError(f"{path} does not exist; check the path.")
        if not Path(path).is_file():
            raise InputError(f"{path} is not a regular file; give the path of a saved file.")
        if not Path(path).stat().st_size:
            raise InputError(f"{path} is empty; give a file that holds data.")
        check_size(path, _size(path), settings)


def check_size(what: str, size: int, settings: ReadingSettings) -> None:
    if size > settings.max_megabytes * 1e6:
        raise InputError(
            f"{what} takes {size / 1e6:,.6g} MB, over the limit of {settings.max_megabytes:g} MB; "
            "split it, or raise the limit with --set reading.max_megabytes=N."
        )


def _list_folder(folder: str) -> tuple[list[str], tuple[str, ...]]:
    entries = sorted(each for each in Path(folder).iterdir() if not is_transient(each) and not is_sidecar(each))
    files = [each for each in entries if is_survey_file(each) and not each.is_dir()]
    if not files:
        raise InputError(f"{folder} holds no survey files ({' '.join(SUFFIXES)}); add some, or name the file itself.")
    return [str(file) for file in files], tuple(each.name for each in entries if each not in files)


def _size(path: str) -> int:
    return sum(file.stat().st_size for file in (Path(path), *sidecars(path)))


def _digest(path: str) -> str:
    """The file's plain SHA-256 when it stands alone, so that `sha256sum` confirms it."""
    digests = []
    with refusing_damage(path, OSError):
        for each in (Path(path), *sidecars(path)):
            with each.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digests[0] if len(digests) == 1 else hashlib.sha256(" ".join(digests).encode()).hexdigest()
