"""The last step of a run: publishing its files."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from krigeflow.outputs.documents import write_sites
from krigeflow.outputs.index import folder_names, index_record
from krigeflow.outputs.pages import Record, write_index
from krigeflow.outputs.publish import leftovers, publish, run_json
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.planning.run_plan import RunPlan, settings_of
from krigeflow.raster.netcdf import STACK_FILE
from krigeflow.report.limits import reading_limits
from krigeflow.report.map_files import MapFiles
from krigeflow.store.artifacts import StoredFile
from krigeflow.survey.files.sources import within
from krigeflow.survey.variables import ONLY


@dataclass(frozen=True)
class Mapped:
    files: dict[str, StoredFile]
    record: Record
    run: CachedRunner

    @property
    def map_files(self) -> MapFiles:
        return MapFiles.stored(self.record, self.files)


@dataclass(frozen=True)
class Outputs:
    plan: RunPlan
    maps: dict[str, Mapped]  # by variable
    skipped: dict[str, str]  # the reason, by variable

    def publish(self, out: str, run: CachedRunner) -> Record:
        if ONLY in self.maps:
            return finish(out, self.maps[ONLY].files, self.maps[ONLY].record, run)
        plan, records, digests = self.plan, {}, {}
        folders = folder_names([*plan.plans, *self.skipped])
        shared = {}
        for name, mapped in self.maps.items():
            own, variable = dict(mapped.files), plan.plans[name].variable
            if plan.plans[name].stacks_depths:  # one file holds all depths, so it lies beside their folders
                shared[f"{folder_names([variable])[variable]}/" * (variable != ONLY) + STACK_FILE] = own.pop(STACK_FILE)
            records[name] = finish(within(out, folders[name]), own, mapped.record, mapped.run, publish_variable)
            digests[f"{folders[name]}/run.json"] = hashlib.sha256(run_json(records[name])).hexdigest()
            run.done += mapped.run.done
        record = index_record(plan, records, self.skipped, folders)
        tables = {name: self._tables_of(name, run) for name in self.skipped if name in plan.surveys.of}
        unmapped = {name: own["sites.csv"] for name, own in tables.items()}
        maps = {name: (mapped.record, mapped.files) for name, mapped in self.maps.items()}
        for mapped in self.maps.values():
            run.lineage.note(mapped.files, mapped.run.last_step)
        files = shared | {
            f"{folders[name]}/{table}": file for name, own in tables.items() for table, file in own.items()
        }
        readings = {name: plan.plans[name].readings for name in maps}
        files["index.html"] = run("write-index", write_index, run.store, maps, unmapped, readings, record)
        return finish(out, dict(sorted(files.items())), record | {"files": digests}, run)

    def _tables_of(self, skipped: str, run: CachedRunner) -> dict[str, StoredFile]:
        surveys = self.plan.surveys
        readings, limits = surveys.of[skipped], reading_limits(settings_of(skipped, surveys, self.plan.settings).map)
        return write_sites(run.store, readings, np.zeros(len(readings.values), bool), limits, self.plan.grid.crs)


def finish(
    out: str, files: dict[str, StoredFile], record: Record, run: CachedRunner, step: Callable[..., Record] = publish
) -> Record:
    warnings = record["warnings"] + leftovers(out, [*files, *record.get("files", ())])
    ended = {"warnings": warnings, "stages": run.stages, "finished": datetime.now(UTC).isoformat()}
    return run.uncached(step)(out, files, record | ended)


def publish_variable(out: str, files: dict[str, StoredFile], run: Record) -> Record:
    """Under its own name, since the task called `publish` is the one that ends a run."""
    return publish(out, files, run)
