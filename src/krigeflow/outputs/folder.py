"""A folder of outputs. It holds all of the last run, nothing of the one before, and all the user's own files."""

import io
import json
import os
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from krigeflow.errors import InputError, listed
from krigeflow.report.file_names import RECORD
from krigeflow.store.artifacts import StoredFile, digest_of
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder
from krigeflow.store.replacing import Opener, is_inside, replace_files, settled

_OUTPUTS = re.compile(
    r"(predictions|rows|comparison|zones|sites|exceedances|plume|advice)\.csv|(zones|contours)\.gpkg|maps\.nc|(model|item|run)\.json"
    r"|(prediction|median|(low|upp)er95|class|chances|std|change(_std)?|rise|clusters|extrapolation|realisations|nugget|sill|azimuth|m(aj|in)or_range)\.(tif|qml)"
    r"|(quantile|exceed|below)_.*\.(tif|qml)"
)

EDITED = "Outputs of the last run had been changed since"

Digests = dict[str, str | None]  # by the files' names; a run.json has none


def check_folder(url: str, flag: str, inputs: Iterable[str] = ()) -> None:
    """Refuses a folder that cannot be written, or where a run would replace or remove an input. Creates nothing."""
    folder = Folder(url)
    if not folder.is_local:
        with reaching(url):
            try:
                folder.holds_anything()
            except FileNotFoundError:
                raise InputError(f"The bucket of {url} does not exist; create it, or change {flag}.") from None
    else:
        path = Path(folder.root or "/").resolve()
        existing = next(each for each in (path, *path.parents) if each.exists())
        if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
            raise InputError(f"{url} cannot be made or written to as a folder; give another with {flag}.")
    root = _resolved(url).rstrip("/") + "/"
    inside = {file: at.removeprefix(root) for file in inputs if (at := _resolved(file)).startswith(root)}
    earlier = _published(folder) if inside else {}
    for file, name in inside.items():
        if name.partition("#")[0] in earlier or ("/" not in name and _OUTPUTS.match(name)):
            raise InputError(f"{file} is an input but has the name of an output; rename it, or change {flag}.")


def check_outputs(out: str, names: Collection[str]) -> None:
    """Refuses a folder where a file of one of these names is not krigeflow's. Puts right what a killed run has left."""
    with reaching(out), settled(folder := Folder(out)):
        _earlier_files(out, folder, [*names, RECORD])


def put(out: str, files: Mapping[str, StoredFile | bytes], run: dict[str, Any]) -> list[str]:
    """`run.json` goes last and holds the others' digests, so a reader can tell a whole set from a mixed one.

    Returns the warnings that were added to it.
    """
    contents = {name: partial(io.BytesIO, f) if isinstance(f, bytes) else f.open for name, f in files.items()}
    with settled(folder := _made(out)):
        earlier = _earlier_files(out, folder, [*files, RECORD])
        kept = _edited(folder, earlier)
        added = [f"{EDITED}, and are kept as {listed(kept.values())}."] * bool(kept)
        copies: dict[str, Opener] = {copy: partial(folder.open, name) for name, copy in kept.items()}
        _replace(
            folder,
            copies | contents | {RECORD: partial(io.BytesIO, as_json(run | {"warnings": [*run["warnings"], *added]}))},
            earlier,
        )
    return added


def copy_run(published: str, out: str) -> None:
    """Makes `out` a copy of a run's folder, as `publish` would have left it. Edits to the last copy are not kept."""
    source = Folder(published)
    if not (names := list(_published(source))):
        raise InputError(f"{published} holds no run; give the folder of a {RECORD}.")
    with settled(folder := _made(out)):
        _replace(folder, {name: partial(source.open, name) for name in names}, _earlier_files(out, folder, names))


def as_json(run: dict[str, Any]) -> bytes:
    return json.dumps(run, indent=2, allow_nan=False).encode() + b"\n"


def _resolved(path: str) -> str:
    return path if "://" in path else Path(path).expanduser().resolve().as_posix()


def _made(out: str) -> Folder:
    if (folder := Folder(out)).is_local:
        Path(folder.path("")).mkdir(parents=True, exist_ok=True)
    return folder


def _replace(folder: Folder, contents: Mapping[str, Opener], earlier: Digests) -> None:
    replace_files(folder, contents, [name for name in earlier if name not in contents])


def _published(folder: Folder, prefix: str = "") -> Digests:
    """The files that the run in a folder has recorded, with those of its variables, and last its `run.json`."""
    try:
        record = json.loads(folder.read(prefix + RECORD))
        files = dict(record["files"]) if "krigeflow" in record else None
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, KeyError, TypeError):
        return {}
    if files is None:
        return {}
    found: Digests = {}
    for name in filter(is_inside, files):
        is_variable = name.endswith(f"/{RECORD}") and not prefix
        found |= _published(folder, name.removesuffix(RECORD)) if is_variable else {prefix + name: files[name]}
    return found | {prefix + RECORD: None}


def _earlier_files(out: str, folder: Folder, names: Collection[str]) -> Digests:
    """Those of earlier runs that a run of these files takes the place of. Refuses if any other is in its way."""
    ours, top = _published(folder), folder.entries()
    parts = {name.partition("/")[0] for name in names if "/" in name}
    for part in sorted(parts & top.keys()):
        if f"{part}/{RECORD}" not in ours:  # a run of its own may have been published there
            ours |= _published(folder, f"{part}/")
    used = {name.partition("/")[0] for name in ours if "/" in name} | parts
    folders = {part for part in used if (part in top or folder.is_local) and folder.fs.isdir(folder.path(part))}
    present = top | {f"{part}/{name}": each for part in folders for name, each in folder.entries(part).items()}
    ours = {name: digest for name, digest in ours.items() if name in present and present[name]["type"] != "directory"}
    # A disk that ignores case has a file under names that its listing lacks.
    spelt = {name.casefold(): name for name in present}
    others = [name for name in (*names, *sorted(parts - folders)) if name.casefold() in spelt]
    others = [name if name in present else spelt[name.casefold()] for name in others if folder.holds(name)]
    if others := [name for name in others if name not in ours]:
        raise InputError(
            f"{out} holds {listed(others)}, which no earlier run has recorded as its own, and which this run would "
            f"replace; move {'them' if others[1:] else 'it'} away, or choose another folder for the outputs."
        )
    return ours


def _edited(folder: Folder, earlier: Digests) -> dict[str, str]:
    """The outputs that are no longer what a run wrote, each with a name to keep it under."""
    found = {}
    for name in filter(earlier.get, earlier):
        with suppress(FileNotFoundError), folder.open(name) as file:  # a link may lead nowhere
            if (digest := digest_of(file)) != earlier[name]:
                path = PurePosixPath(name)
                found[name] = str(path.with_stem(f"{path.stem}.edited-{digest[:8]}"))
    return found
