"""The last step of a run: publishing its files."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from krigeflow.pipeline.runner import CachedRunner
from krigeflow.publishing.index import folder_names, index_record
from krigeflow.publishing.publish import leftovers, publish, run_json
from krigeflow.publishing.run_plan import RunPlan, settings_of
from krigeflow.report.index_page import index_page
from krigeflow.report.limits import limits_of
from krigeflow.report.sites import sites_csv
from krigeflow.store.artifacts import StoredFile
from krigeflow.survey.files.sources import within
from krigeflow.survey.variables import ONLY

Record = dict[str, Any]  # what `run.json` holds


@dataclass(frozen=True)
class Mapped:
    files: dict[str, StoredFile]
    record: Record
    run: CachedRunner


@dataclass(frozen=True)
class Outputs:
    plan: RunPlan
    maps: dict[str, Mapped]  # by variable
    skipped: dict[str, str]  # the reason, by variable

    def publish(self, out: str, run: CachedRunner) -> Record:
        if ONLY in self.maps:
            return finish(out, self.maps[ONLY].files, self.maps[ONLY].record, run)
        plan, records, digests = self.plan, {}, {}
        folders = folder_names([*plan.plans, *plan.skipped])
        for name, mapped in self.maps.items():
            records[name] = finish(
                within(out, folders[name]), mapped.files, mapped.record, mapped.run, publish_variable
            )
            digests[f"{folders[name]}/run.json"] = hashlib.sha256(run_json(records[name])).hexdigest()
            run.done += mapped.run.done
        record = index_record(plan, records, self.skipped, folders) | {"files": digests}
        files = {"index.html": StoredFile.of(run.store, index_page(record))}
        run.lineage.note(files, (name for each in self.maps.values() for name in each.run.last_step))
        for name in self.skipped.keys() & plan.surveys.of.keys():
            readings, limits = plan.surveys.of[name], limits_of(settings_of(name, plan.surveys, plan.settings).map)
            table = sites_csv(readings, np.zeros(len(readings.values), bool), limits, plan.grid.crs)
            files[f"{folders[name]}/sites.csv"] = StoredFile.of(run.store, table)
        return finish(out, dict(sorted(files.items())), record, run)


def finish(
    out: str, files: dict[str, StoredFile], record: Record, run: CachedRunner, step: Callable[..., Record] = publish
) -> Record:
    warnings = record["warnings"] + leftovers(out, [*files, *record.get("files", ())])
    ended = {"warnings": warnings, "stages": run.stages, "finished": datetime.now(UTC).isoformat()}
    return run.uncached(step)(out, files, record | ended)


def publish_variable(out: str, files: dict[str, StoredFile], run: Record) -> Record:
    """Under its own name, since the task called `publish` is the one that ends a run."""
    return publish(out, files, run)
