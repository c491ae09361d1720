"""The flow that compares methods."""

from dataclasses import asdict
from typing import Any

from krigeflow.comparison.compare import compare
from krigeflow.flows.engine import flow_of
from krigeflow.flows.mapping import finish
from krigeflow.publishing.documents import run_record, with_item, write_comparison
from krigeflow.publishing.plan import read_sources, with_anchors
from krigeflow.settings import Settings
from krigeflow.survey.sources import find_sources
from krigeflow.tasks.runner import TaskRunner


@flow_of("krigeflow-compare")
def compare_methods(surveys: list[str], out: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Ingest → score each combination on each fold → publish. Returns what `run.json` holds."""
    chosen = Settings.parse(settings)
    with TaskRunner(chosen) as run:
        survey = run("ingest", read_sources, find_sources(surveys, chosen.reading), chosen.reading)
        table = tuple(compare(survey.coords, survey.values, with_anchors(chosen, survey), chosen.compare, run))

        standings = [asdict(row) | {"label": row.label} for row in table]
        warnings = list(survey.warnings)
        if starved := sum(row.fewest_clusters < row.clusters for row in table):
            warnings.append(f"In {starved} combinations the samples allowed fewer clusters than were asked for.")
        record = run_record(chosen, survey, warnings)
        record["validation"] = {"protocol": chosen.compare.protocol, "standings": standings}
        files = run("write-comparison", write_comparison, run.store, table, survey, record)
        return finish(out, with_item(run.store, files, survey, None), record, run)
