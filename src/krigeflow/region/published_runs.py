"""A region's runs in `out`: a folder for each, `latest.json`, and which of them are kept."""

import json
import re
import uuid
from collections.abc import Collection, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from krigeflow.region.state import RegionState
from krigeflow.report.run_file import IndexRecord, MapsRecord, Outcome
from krigeflow.store.files import Folder

RUNS, LATEST = "runs", "latest"  # folders

_RUN, _TIME = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}"), "%Y%m%dT%H%M%SZ"


def new_run_name(last: str | None) -> str:
    """The names sort in the order of the runs, so each has a later second than the `last`."""
    now = datetime.now(UTC).replace(tzinfo=None)
    if last:
        now = max(now, datetime.strptime(last.partition("-")[0], _TIME) + timedelta(seconds=1))
    return run_name(now)


def run_name(time: datetime) -> str:
    return f"{time:{_TIME}}-{uuid.uuid4().hex[:6]}"


def current_run(out: str) -> str | None:
    """Its folder's path from `out`."""
    try:
        return str(json.loads(Folder(out).read("latest.json"))["run"])
    except (FileNotFoundError, ValueError, KeyError):
        return None


def move_latest(out: str, name: str, facts: dict[str, Any]) -> None:
    pointer = json.dumps({"format_version": 1, "run": f"{RUNS}/{name}"} | facts, indent=2) + "\n"
    Folder(out).save("latest.json", pointer)


def pointer_facts(record: MapsRecord) -> dict[str, Any]:
    """What `latest.json` repeats of a `run.json`."""
    return record.model_dump(include={"finished", "warnings", "maps", "date", "since"}, exclude_unset=True)


def unfit_maps(record: MapsRecord) -> dict[str, str | None]:
    """Why each map of a `run.json` is unfit, by its name; None if it is not."""
    maps: Mapping[str, Outcome] = record.variables if isinstance(record, IndexRecord) else {"": record}
    return {name: own.verdict.reasons[0] if own.verdict.grade == "unfit" else None for name, own in maps.items()}


def whole_runs(folder: Folder) -> dict[str, str]:
    """The path of each one's page, by its name, the oldest first."""
    files = set(folder.fs.find(folder.path(RUNS)))  # one request to S3, not one for each run
    return {
        name: f"{RUNS}/{name}/{'index' if folder.path(f'{RUNS}/{name}/index.html') in files else 'report'}.html"
        for name in _run_folders(folder)
        if folder.path(f"{RUNS}/{name}/run.json") in files
    }


def earlier_runs(state: RegionState, whole: Collection[str], latest: str) -> list[str]:
    """The paths of those that the page steps back through from the `latest`, the newest date first."""
    known = state.dates or [name for name in whole if f"{RUNS}/{name}" < latest]  # an earlier release kept no dates
    names = set(whole).intersection(known) - {*state.held, *state.retracted, latest.removeprefix(f"{RUNS}/")}
    return [f"{RUNS}/{name}" for name in sorted(names, key=lambda name: (state.dates.get(name, ""), name))[::-1]]


def prune_runs(out: str, kept: Collection[str]) -> None:
    """Deletes the folders of all other runs.

    Runs are written under the lock on `out`, which the caller holds, so an unfinished folder is never a live run's.
    """
    folder = Folder(out)
    for name in set(_run_folders(folder)) - set(kept):
        folder.remove(f"{RUNS}/{name}/run.json")  # first, so that a half-deleted run never looks whole
        folder.remove(f"{RUNS}/{name}")


def _run_folders(folder: Folder) -> list[str]:
    return sorted(name for name in folder.entries(RUNS) if _RUN.fullmatch(name))
