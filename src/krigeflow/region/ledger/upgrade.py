"""The one step by which a region that has no ledger yet gets one."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from krigeflow.region.ledger.entering import Offer, enter
from krigeflow.region.ledger.entries import Publication, RunInputs, RunOutcome
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.published_runs import RUNS, current_run, pointer_facts, unfit_maps, whole_runs
from krigeflow.region.state import Carried, RegionState
from krigeflow.report.run_file import MapsRecord
from krigeflow.report.stored_runs import open_maps_record
from krigeflow.store.files import Folder


def start_from_the_maps(ledger: Ledger, out: str, offers: Mapping[str, Offer]) -> None:
    """Within `Ledger.writing`. Enters the files in the order of `region.json`, each run after those that it mapped.

    A step that is cut short is taken up again, until the ledger has a run of its own.
    """
    if any(run.digest for run in ledger.index.runs.values()):
        return
    state, folder, current = RegionState.read(out), Folder(out), current_run(out)
    arrived = {each["sha256"]: each["arrived"] for each in (state.model_extra or {}).get("receipts", {}).values()}
    known = {
        name: replace(offer, modified=arrived[offer.files.sha256])
        for name, offer in offers.items()
        if offer.files.sha256 in arrived and name not in ledger.index.history
    }
    runs = [name for name in whole_runs(folder) if current and f"{RUNS}/{name}" <= current]
    for name in (name for name in runs if name not in ledger.index.runs):
        with suppress(ValueError, KeyError):  # a damaged run cannot be gone back to
            record = open_maps_record(folder, f"{RUNS}/{name}")
            last = max((arrived.get(each.sha256, 0) for each in record.inputs), default=0)
            enter(ledger, {name: offer for name, offer in known.items() if offer.modified <= last})
            _enter_run(ledger, name, record, state, json.loads(folder.read("latest.json")))
    enter(ledger, known)


def _enter_run(ledger: Ledger, name: str, record: MapsRecord, state: RegionState, latest: dict[str, Any]) -> None:
    pointer, is_current = pointer_facts(record), latest["run"] == f"{RUNS}/{name}"
    pointer = latest if is_current else {key: latest[key] for key in ("region", "combine")} | pointer
    ledger.append(
        inputs=RunInputs(name=name, entry=ledger.index.last),
        outcome=RunOutcome(
            name=name, pointer=pointer, carried=Carried.model_validate(dict(state)), unfit=unfit_maps(record)
        ),
        publication=Publication(run=name),
    )
