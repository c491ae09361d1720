"""Moving a run's outputs into place, all of them or none."""

import io
import json
import os
import re
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from krigeflow.errors import InputError
from krigeflow.store.artifacts import StoredFile
from krigeflow.store.faults import reaching
from krigeflow.store.files import Folder

_OUTPUTS = re.compile(
    r"(predictions|rows|comparison|zones|sites|exceedances|plume|advice)\.csv|(zones|contours)\.gpkg|maps\.nc|(model|item|run)\.json"
    r"|(prediction|median|std|change(_std)?|rise|clusters|realisations|nugget|sill|azimuth|m(aj|in)or_range)\.(tif|qml)"
    r"|(quantile|exceed|below)_.*\.(tif|qml)"
)


def check_folder(url: str, flag: str, inputs: Iterable[str] = ()) -> None:
    """Refuses a folder that cannot be written, or where an output would replace an input. Creates nothing."""
    folder = Folder(url)
    if not folder.is_local:
        with reaching(url):
            try:
                folder.holds_anything()
            except FileNotFoundError:
                raise InputError(f"The bucket of {url} does not exist; create it, or change {flag}.") from None
        return
    path = Path(folder.root or "/").resolve()
    existing = next(each for each in (path, *path.parents) if each.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{url} cannot be made or written to as a folder; give another with {flag}.")
    for file in inputs:
        if Path(file).resolve().parent == path and _OUTPUTS.match(Path(file).name):
            raise InputError(f"{file} is an input but has the name of an output; rename it, or change {flag}.")


def leftovers(out: str, names: Iterable[str]) -> list[str]:
    """A warning if files that the last run published here are not among this run's."""
    folder = Folder(out)
    try:
        earlier = set(json.loads(folder.read("run.json"))["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return []
    stale = sorted(name for name in earlier - set(names) if folder.fs.exists(folder.path(name)))
    return [f"These files are left from an earlier run and do not belong to this one: {', '.join(stale)}."] * bool(
        stale
    )


def publish(out: str, files: dict[str, StoredFile], run: dict[str, Any]) -> dict[str, Any]:
    """`run.json` goes last and holds the others' digests, so a reader can tell a whole set from a mixed one."""
    run = run | {"files": run.get("files", {}) | {name: file.digest for name, file in files.items()}}
    record = io.BytesIO(run_json(run))
    with ExitStack() as stack:
        contents = {name: stack.enter_context(file.open()) for name, file in files.items()}
        Folder(out).write(contents | {"run.json": record}, durable=True)
    return run


def run_json(run: dict[str, Any]) -> bytes:
    return json.dumps(run, indent=2, allow_nan=False).encode() + b"\n"
