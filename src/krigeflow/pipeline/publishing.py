"""The last step of a run: publishing its files."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from krigeflow.outputs.documents import write_sites
from krigeflow.outputs.index import folder_names, index_record, stack_files
from krigeflow.outputs.pages import Drawn, write_index
from krigeflow.outputs.publish import Record, publish, run_json, with_digests
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.planning.run_plan import RunPlan, limits_for
from krigeflow.raster.netcdf import STACK_FILE
from krigeflow.report.file_names import RECORD
from krigeflow.report.run_file import MapRecord, MapsRecord, Stage
from krigeflow.store.artifacts import StoredFile
from krigeflow.survey.variables import ONLY


@dataclass(frozen=True, eq=False)
class Mapped(Drawn):
    run: CachedRunner


@dataclass(frozen=True)
class Outputs:
    plan: RunPlan
    maps: dict[str, Mapped]  # by variable
    skipped: dict[str, str]  # the reason, by variable

    def publish(self, out: str, run: CachedRunner) -> MapsRecord:
        if ONLY in self.maps:
            return finish(out, self.maps[ONLY].files, self.maps[ONLY].record, run)
        plan, records, below = self.plan, {}, dict[str, StoredFile | bytes]()
        folders = folder_names([*plan.plans, *self.skipped])
        shared, stacks = {}, stack_files(plan, folders)
        for name, mapped in self.maps.items():
            own = dict(mapped.files)
            if plan.plans[name].stacks_depths:
                shared[stacks[plan.plans[name].variable]] = own.pop(STACK_FILE)
            records[name] = mapped.run.uncached(record_variable)(_ended(mapped.record, mapped.run), own)
            below |= {f"{folders[name]}/{file}": each for file, each in own.items()}
            run.done += mapped.run.done
        record = index_record(plan, records, self.skipped, folders)
        tables = {name: self._tables_of(name, run) for name in self.skipped if name in plan.surveys.of}
        unmapped = {name: own["sites.csv"] for name, own in tables.items()}
        maps = {name: Drawn(mapped.record, mapped.files) for name, mapped in self.maps.items()}
        for mapped in self.maps.values():
            run.lineage.note(mapped.files, mapped.run.last_step)
        files = shared | {
            f"{folders[name]}/{table}": file for name, own in tables.items() for table, file in own.items()
        }
        readings = {name: plan.plans[name].readings for name in maps}
        files["index.html"] = run("write-index", write_index, run.store, maps, unmapped, readings, record)
        listed: dict[str, StoredFile | bytes] = {f"{folders[name]}/{RECORD}": run_json(records[name]) for name in maps}
        listed |= dict(sorted(files.items()))
        return run.uncached(publish)(out, below | listed, with_digests(_ended(record, run), listed))

    def _tables_of(self, skipped: str, run: CachedRunner) -> dict[str, StoredFile]:
        surveys = self.plan.surveys
        readings, limits = surveys.of[skipped], limits_for(skipped, surveys, self.plan.settings)
        return write_sites(run.store, readings, np.zeros(len(readings.values), bool), limits, self.plan.grid.crs)


def finish(out: str, files: dict[str, StoredFile], record: Record, run: CachedRunner) -> Record:
    return run.uncached(publish)(out, files, with_digests(_ended(record, run), files))


def record_variable(record: MapRecord, files: dict[str, StoredFile]) -> MapRecord:
    """The step of Prefect's graph where a variable's files meet."""
    return with_digests(record, files)


def _ended(record: Record, run: CachedRunner) -> Record:
    stages = [Stage(**each) for each in run.stages]
    return record.model_copy(update={"stages": stages, "finished": datetime.now(UTC).isoformat()})
