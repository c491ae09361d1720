"""A run's variables, each fitted and mapped apart from the others, and then all published."""

import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from krigeflow.compiled.threads import cores
from krigeflow.errors import InputError
from krigeflow.modelling.model import Model, fit_model
from krigeflow.pipeline.mapping import map_variable
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.publishing.index import folder_names, index_record
from krigeflow.publishing.plan import Plan
from krigeflow.publishing.publish import leftovers, publish, run_json
from krigeflow.publishing.run_plan import RunPlan, naming_sites_past_limits, nothing_mapped, settings_of
from krigeflow.report.index_page import index_page
from krigeflow.report.limits import limits_of
from krigeflow.report.sites import sites_csv
from krigeflow.store.artifacts import StoredFile
from krigeflow.survey.files.sources import within
from krigeflow.survey.variables import ONLY

Record = dict[str, Any]  # what `run.json` holds
Check = Callable[[Model], None]  # raises InputError if the model must not be published


@dataclass(frozen=True)
class _Mapped:
    files: dict[str, StoredFile]
    record: Record
    run: CachedRunner


def map_variables(plan: RunPlan, out: str, run: CachedRunner, check: Check = lambda _: None) -> Record:
    """For each variable: choose and fit the model → map each tile. Then publish."""
    if ONLY in plan.plans:
        own = plan.plans[ONLY]
        mapped = _map(replace(own, warnings=(*plan.warnings, *own.warnings)), run, check)
        return finish(out, mapped.files, mapped.record, run)

    folders = folder_names([*plan.plans, *plan.skipped])
    maps, skipped = _map_each(plan, {name: run.branch(folders[name]) for name in plan.plans}, check)
    if not maps:
        raise nothing_mapped(skipped)
    records, digests = {}, {}
    for name, mapped in maps.items():
        records[name] = finish(within(out, folders[name]), mapped.files, mapped.record, mapped.run, publish_variable)
        digests[f"{folders[name]}/run.json"] = hashlib.sha256(run_json(records[name])).hexdigest()
        run.done += mapped.run.done
    record = index_record(plan, records, skipped, folders) | {"files": digests}
    files = {"index.html": StoredFile.of(run.store, index_page(record))}
    for name in skipped.keys() & plan.surveys.of.keys():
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


def _map(plan: Plan, run: CachedRunner, check: Check) -> _Mapped:
    with naming_sites_past_limits(plan.readings, plan.settings):
        model = fit_model(plan.points, plan.survey.values, plan.settings, run, plan.survey.dates, bool(plan.period))
        check(model)
        return _Mapped(*map_variable(model, plan, run), run)


def _map_each(plan: RunPlan, runs: dict[str, CachedRunner], check: Check) -> tuple[dict[str, _Mapped], dict[str, str]]:
    """The maps, and why the other variables have none. One variable's bad data stops no other."""
    maps, skipped, execution = {}, dict(plan.skipped), plan.settings.execution
    pool = ThreadPoolExecutor(execution.max_containers if execution.dask or execution.containers else cores())
    try:
        futures = {name: pool.submit(copy_context().run, _map, plan.plans[name], runs[name], check) for name in runs}
        for name, future in futures.items():
            try:
                maps[name] = future.result()
            except InputError as error:
                skipped[name] = str(error)
    finally:
        pool.shutdown(cancel_futures=True)
    return maps, skipped
