"""Compressed files: gzip, bzip2, xz, and a zip or KMZ that holds a table."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from krigeflow.errors import InputError
from krigeflow.settings_group import suggest
from krigeflow.survey.files.damage import refusing_damage
from krigeflow.survey.files.kinds import unpacked_name
from krigeflow.survey.files.limits import check_unpacked
from krigeflow.survey.files.sources import is_survey_file
from krigeflow.survey.settings import ReadingSettings

_OPENERS: dict[bytes, Callable[[str], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# zipfile raises RuntimeError for a password, and for a method that it lacks.
ARCHIVE_ERRORS = (EOFError, OSError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)
BLOCK = 2**22  # bytes


@contextmanager
def unpacked(path: str, settings: ReadingSettings) -> Iterator[str]:
    """The path of a plain copy, or `path` itself if it is not compressed. Complaints about a copy name `path`."""
    with Path(path).open("rb") as file:
        start = file.read(8)
    opener = next((each for mark, each in _OPENERS.items() if start.startswith(mark)), None)
    if opener is None and Path(path).suffix.lower() not in (".zip", ".kmz"):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="krigeflow-") as folder:
        with refusing_damage(path, *ARCHIVE_ERRORS):
            if opener:
                copy = _copy(opener(path), path, Path(folder, unpacked_name(path)), settings)
            else:
                copy = _from_zip(path, Path(folder), settings)
        try:
            yield copy
        except InputError as error:
            raise InputError(str(error).replace(copy, path)) from None


def _copy(packed: Any, path: str, target: Path, settings: ReadingSettings) -> str:
    with packed, target.open("wb") as file:
        while block := packed.read(BLOCK):
            check_unpacked(path, file.tell() + len(block), settings)
            file.write(block)
    return str(target)


def _from_zip(path: str, folder: Path, settings: ReadingSettings) -> str:
    """A zip of Shapefiles or GeoPackages stays as it is, since GDAL reads those in place."""
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(each.file_size for each in archive.infolist()), settings)
        members = [PurePosixPath(name) for name in archive.namelist() if is_survey_file(name)]
        if any(member.suffix.lower() in (".shp", ".gpkg") for member in members):
            return path
        member = _choose_member(path, [each for each in members if each.suffix.lower() != ".zip"], settings.layer)
        if (prj := str(member.with_suffix(".prj"))) in archive.namelist():
            _copy(archive.open(prj), path, folder / "table.prj", settings)
        return _copy(archive.open(str(member)), path, folder / f"table{member.suffix}", settings)


def _choose_member(path: str, members: list[PurePosixPath], wanted: str | None) -> PurePosixPath:
    if not members:
        raise InputError(f"{path} holds no table, Shapefile or GeoPackage; unzip it and give the survey file itself.")
    names = [str(member) for member in members]
    if len(members) > 1 and wanted is None:
        raise InputError(f"{path} holds {len(names)} tables ({', '.join(names[:20])}); choose one with --layer.")
    if len(members) > 1 and wanted:
        members = [each for each in members if wanted.lower() in map(str.lower, (str(each), each.name, each.stem))]
        if len(members) != 1:
            raise InputError(f"{path} has no single table {wanted!r}; with --layer, {suggest(wanted, names)}.")
    return members[0]
