"""A path with a date in it, such as `radar/{date:%Y%m%d}.tif`, which stands for a file of each date."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from krigeflow.arrays import Dates
from krigeflow.errors import InputError
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder

_FIELD = re.compile(r"\{date(?::([^{}]*))?\}")


def is_dated(path: str) -> bool:
    return bool(_FIELD.search(path))


def path_on(pattern: str, date: np.datetime64) -> str:
    moment: datetime = date.astype("datetime64[s]").item()
    return _FIELD.sub(lambda found: moment.strftime(found[1] or "%Y-%m-%d"), pattern)


def files_like(pattern: str) -> dict[str, object]:
    """Of any date, in the order of their paths, each with what changes when it does. None of them is opened."""
    root = pattern[: pattern.index("{date")].rpartition("/")[0]
    rest = pattern[len(root) :].lstrip("/")
    formats = [each or "%Y-%m-%d" for each in _FIELD.findall(rest)]
    if not any("%" in each for each in formats):
        raise InputError(f"{pattern} has no format after date; write it like radar/{{date:%Y%m%d}}.tif.")
    spelled = _FIELD.sub(lambda found: found[1] or "%Y-%m-%d", rest.replace("[", "[[]"))
    folder, found = Folder(root or "."), {}
    with reaching(pattern), suppress(FileNotFoundError):
        found = folder.fs.glob(folder.path(re.sub(r"(%-?\w)+", "*", spelled)), detail=True)
    return {
        f"{root}/" * bool(root) + name.removeprefix(folder.root).lstrip("/"): [
            details.get(key) for key in ("size", "mtime", "ETag")
        ]
        for name, details in sorted(found.items())
    }


def files_for(pattern: str, dates: Dates) -> list[str]:
    """Those of some dates that exist; or else the last of any date, which shows what they would hold."""
    wanted, found = {path_on(pattern, date) for date in np.unique(dates[~np.isnat(dates)])}, list(files_like(pattern))
    if not found:
        example = path_on(pattern, np.datetime64("2025-01-31"))
        raise InputError(f"No file is named like {pattern}, such as {example}; check the path and the date's format.")
    return [path for path in found if path in wanted] or found[-1:]


def exists(path: str) -> bool:
    root, _, name = path.rpartition("/")
    with reaching(path):
        return bool((folder := Folder(root or ".")).fs.isfile(folder.path(name)))
