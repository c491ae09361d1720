"""The stages of a comparison of methods."""

from dataclasses import asdict

from krigeflow.analysis.comparison.compare import compare
from krigeflow.outputs.documents import run_record, with_item
from krigeflow.outputs.pages import write_comparison
from krigeflow.pipeline.publishing import finish
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.report.run_file import ComparisonRecord, Ranking
from krigeflow.settings.run import Settings
from krigeflow.survey.record import Survey


def compare_methods(survey: Survey, settings: Settings, out: str, run: CachedRunner) -> ComparisonRecord:
    """Score each combination on each fold → publish. Returns what `run.json` holds."""
    table = tuple(compare(run.derived(survey.coords, survey), survey.values, settings, settings.compare, run))
    warnings = list(survey.warnings)
    if reduced := sum(row.fewest_clusters < row.clusters for row in table):
        warnings.append(f"In {reduced} combinations the samples allowed fewer clusters than were asked for.")
    keys = run_record(settings, warnings, survey.sources)
    keys["survey"] = survey.summary()
    ranking = [asdict(row) | {"label": row.label} for row in table]
    record = ComparisonRecord(**keys, validation=Ranking(protocol=settings.compare.protocol, standings=ranking))
    files = run("write-comparison", write_comparison, run.store, table, survey, record)
    return finish(out, with_item(run.store, files, survey, None), record, run)
