"""Making a region's run again, from the ledger alone."""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from krigeflow.errors import InputError, listed
from krigeflow.pipeline.keys import software
from krigeflow.pipeline.region_maps import make_maps
from krigeflow.pipeline.region_reading import LedgerReader
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region.description import Region
from krigeflow.region.ledger.contents import FileSet
from krigeflow.region.ledger.entries import RunInputs
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.published_runs import LATEST, RUNS, current_run
from krigeflow.region.state import RegionState
from krigeflow.region.years import FOLDER
from krigeflow.report.run_file import MapsRecord
from krigeflow.settings.run import resolve
from krigeflow.survey.files.dated import is_dated
from krigeflow.survey.files.rasters import is_raster
from krigeflow.survey.files.remote import is_remote, on_disk
from krigeflow.survey.files.sidecars import sidecars

LARGEST_KEPT = 100e6  # bytes; of a larger mask, covariate or the like, the ledger has only the digest


@dataclass(frozen=True)
class Reproduced:
    record: MapsRecord
    differences: list[str]  # in the software, and in the rasters


def find_run(folder: str, into: str) -> tuple[Ledger, str]:
    """The ledger and the name of the run that a folder holds, or held before it was pruned."""
    path, into = (each.rstrip("/") if is_remote(each) else Path(each).resolve().as_posix() for each in (folder, into))
    above, _, name = path.rpartition("/")
    out, _, kind = above.rpartition("/")
    if kind == FOLDER:
        name = RegionState.read(out).year_runs.get(name, name)
    elif kind != RUNS and name == LATEST:
        out, name = above, PurePosixPath(current_run(above) or "").name
    if f"{into}/".startswith(f"{out}/"):
        raise InputError(f"{into} lies within the region's own maps; give another folder with --out.")
    stated = RegionState.read(out).ledger
    ledger = Ledger(
        f"{out}-ledger" if stated is None else stated if "://" in stated else os.path.normpath(Path(out, stated))
    )
    if name not in ledger.index.runs:
        raise InputError(f"{folder} is no run that the ledger {ledger.url} knows; give a folder in a region's {RUNS}/.")
    return ledger, name


def reproduce(ledger: Ledger, name: str, out: str, store: str | None = None) -> Reproduced:
    inputs, outcome = ledger.inputs(name), ledger.outcome(name)
    if inputs.settings is None:
        raise InputError(
            f"{name} is older than the ledger; map its surveys with `krigeflow map --config` and its run.json."
        )
    for delivery, rank in ledger.index.deliveries(inputs.entry).items():
        if not ledger.contents.holds(files := ledger.index.version(rank).files):
            raise InputError(
                f"{name} read {delivery}, whose copy was deleted from the ledger; put that file back as "
                f"{ledger.url}/files/{files.main.sha256}."
            )
    with ExitStack() as stack:
        copies = {path: _copy_of(path, files, ledger, stack) for path, files in inputs.side_files.items()}
        if patterns := [path for path in resolve(inputs.settings).named_paths if is_dated(path)]:
            copies |= _dated_copies(patterns, copies, stack.enter_context(tempfile.TemporaryDirectory()))
        given: dict[str, Any] = _with_paths(inputs.settings, copies) | {"store": store, "execution": {}}
        places = {"name": inputs.region, "surveys": inputs.surveys or "sources", "out": "none", "ledger": ledger.url}
        region = Region.parse(places | dict(inputs.rule) | {"settings": given})
        region = region.model_copy(update={"surveys": inputs.surveys})  # which only names the deliveries
        run = CachedRunner(settings := resolve(given))
        gathered = LedgerReader(region, ledger, inputs.carried).at(inputs.entry, run)
        # The grid's settings name the mask, which now has another path.
        carried = inputs.carried.model_copy(update={"grid_settings": _with_paths(inputs.carried.grid_settings, copies)})
        record, made = make_maps(inputs.model_copy(update={"carried": carried}), settings, gathered, run).write(
            out, run
        )
    differences = list(_other_software(inputs))
    if other := [
        path for path, digest in (outcome.rasters if outcome else {}).items() if made.rasters.get(path) != digest
    ]:
        differences.append(f"These rasters are not the same as the run's own, byte for byte: {listed(other)}.")
    return Reproduced(record, differences)


def _copy_of(path: str, files: FileSet, ledger: Ledger, stack: ExitStack) -> str:
    if max(part.size for part in files.parts) <= LARGEST_KEPT:
        return stack.enter_context(ledger.contents.restored(files, path))
    if not (is_remote(path) or Path(path).is_file()) or ledger.contents.keep(path, most=0) != files:
        raise InputError(
            f"{path} is too large to be kept in the ledger, and is no longer the file that the run read; put back the "
            f"one whose SHA-256 is {files.main.sha256}."
        )
    return path


def _dated_copies(patterns: list[str], copies: dict[str, str], root: str) -> dict[str, str]:
    """Each pattern's counterpart below `root`, where only the files of then are, and none that arrived later."""

    def below(path: str) -> Path:
        return Path(root, re.sub(r"^\w*:?[/\\]+", "", path))

    for path, copy in copies.items():
        below(path).parent.mkdir(parents=True, exist_ok=True)
        with on_disk(copy) as local:
            for file in (Path(local), *sidecars(local)):
                if not (link := below(path).with_name(file.name)).exists():
                    link.symlink_to(file)
    return {pattern: str(below(pattern)) for pattern in patterns}


def _with_paths(settings: dict[str, Any], copies: dict[str, str]) -> dict[str, Any]:
    """Also where a sheet or a band follows the path. A folder of rasters becomes the list of its files."""
    text = json.dumps(settings)
    for folder in {path.rpartition("/")[0] for path in copies}:
        files = ", ".join(
            json.dumps(path) for path in sorted(copies) if path.rpartition("/")[0] == folder and is_raster(path)
        )
        text = text.replace(json.dumps(folder), files or json.dumps(folder))
    for path, copy in copies.items():
        for end in '"#':
            text = text.replace(json.dumps(path)[:-1] + end, json.dumps(copy)[:-1] + end)
    return dict(json.loads(text))


def _other_software(inputs: RunInputs) -> Iterator[str]:
    now = software()
    if other := [
        f"{name} {then} (now {now.get(name)})" for name, then in inputs.software.items() if now.get(name) != then
    ]:
        yield f"The run was made with other software, so its cells may differ: {listed(other, len(other))}."
