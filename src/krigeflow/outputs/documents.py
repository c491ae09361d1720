"""The tables and records among a run's outputs."""

import json
import tempfile
from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from krigeflow.analysis.compliance.exceedances import exceedances_csv
from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.covariates import covariate_table
from krigeflow.analysis.periods.site_figures import SiteFigures
from krigeflow.analysis.site_table import site_table
from krigeflow.analysis.verdict import verdict
from krigeflow.analysis.whole_map import WholeMap
from krigeflow.arrays import Bools, Floats
from krigeflow.planning.plan import Plan
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.grid import Grid
from krigeflow.readings.rounds import spell_day
from krigeflow.report.model_description import describe_model, describe_recipe, describe_secondary, describe_time
from krigeflow.report.rows import all_notes, count_rows, rows_csv
from krigeflow.report.run_file import FORMAT_VERSION
from krigeflow.report.stac import stac_item
from krigeflow.selection.scores import Scores
from krigeflow.settings.run import Settings
from krigeflow.store.artifacts import Store, StoredFile
from krigeflow.survey.files.sources import Source
from krigeflow.survey.record import Survey
from krigeflow.survey.side_inputs.targets import Targets, write_predictions
from krigeflow.survey.text.export import as_csv


def write_documents(
    store: Store, fitted: Posterior, dated: Posterior, survey: Survey, covariates: tuple[str, ...]
) -> dict[str, StoredFile]:
    """`dated` is the `fitted` model on the map's date."""
    tables = {"covariates.csv": StoredFile.of(store, as_csv(covariate_table(fitted, covariates)))} if covariates else {}
    return tables | {
        "model.json": StoredFile.of(store, describe_model(fitted, survey, covariates).model_dump_json(indent=2) + "\n"),
        "rows.csv": StoredFile.of(store, rows_csv(all_notes(survey, dated), survey.sources)),
    }


def write_sites(
    store: Store,
    readings: Survey,
    suspect: Bools,
    limits: tuple[Limit, ...],
    crs: str | None,
    figures: SiteFigures | None = None,
    profiles: Survey | None = None,
) -> dict[str, StoredFile]:
    """The tables that need no model. The `limits` are those of what is mapped.

    Exceedances are listed for every depth of any `profiles`.
    """
    tables = {
        "sites.csv": as_csv(site_table(readings, suspect, limits, crs, figures)),
        "exceedances.csv": exceedances_csv(profiles or readings, figures.reading_limits if figures else limits),
    }
    return {name: StoredFile.of(store, text) for name, text in tables.items()}


def with_item(
    store: Store, files: dict[str, StoredFile], survey: Survey, grid: Grid | None, time: float | None = None
) -> dict[str, StoredFile]:
    item = stac_item(survey, grid, files, time)
    return files | {"item.json": StoredFile.of(store, json.dumps(item, indent=2) + "\n")}


def predictions_file(store: Store, targets: Targets, columns: dict[str, Floats]) -> StoredFile:
    with tempfile.TemporaryDirectory(prefix="krigeflow-") as folder:
        write_predictions(targets, columns, path := Path(folder, "predictions.csv"))
        with path.open("rb") as file:
            return StoredFile.of(store, file)


def run_record(settings: Settings, warnings: list[str], inputs: Iterable[Source]) -> dict[str, Any]:
    """What `run.json` holds after any kind of run."""
    return {
        "format_version": FORMAT_VERSION,
        "krigeflow": version("krigeflow"),
        "settings": settings.model_dump(mode="json"),
        "inputs": [{"path": source.path, "sha256": source.sha256, "size": source.size} for source in inputs],
        "warnings": warnings,
    }


def time_record(fitted: Posterior, dated: Posterior) -> dict[str, Any]:
    """What `run.json` also holds after a map of one date."""
    if dated.time is None or (entry := describe_time(fitted)) is None:
        return {}
    since = dated.change[0].time if dated.change else None
    found = {"date": spell_day(dated.time), "since": None if since is None else spell_day(since)}
    assert fitted.rounds is not None
    found["round_start"] = spell_day(fitted.rounds.starts[fitted.rounds.locate(dated.time)[0]])
    at_sites = fitted.choice.at_sites and asdict(fitted.choice.at_sites.scores)
    return found | {"time": entry.model_dump() | {"missed_visits": at_sites}}


def depth_record(plan: Plan) -> dict[str, Any]:
    """What `run.json` also holds after a map of one depth."""
    every, near = plan.all_readings.depths, plan.readings.depths
    if every is None or near is None:
        return {}
    spans = {name: [float(each.min()), float(each.max())] for name, each in (("all", every), ("drawn", near))}
    return {"depth": plan.depth, "depths_read": spans}


def secondary_record(model: Posterior) -> dict[str, Any]:
    return {"secondary": [each.model_dump() for each in describe_secondary(model)]} if model.secondary else {}


def map_record(
    model: Posterior, whole: WholeMap, survey: Survey, grid: Grid, limits: tuple[Limit, ...]
) -> dict[str, Any]:
    """What `run.json` also holds after a map."""
    choice, found = model.choice, model.suspects
    ordinary = model.scores if model.classes else choice.scores_without_outliers
    return {
        "verdict": verdict(model, whole, survey, limits),
        "survey": survey.summary(),
        "suspects": [
            {"site": site, "value": found.values[n], "expected": found.expected[n], "reported": found.spell(n)}
            for n, site in enumerate(survey.site_names(found.rows))
        ],
        "rows": count_rows(survey, all_notes(survey, model)),
        "grid": asdict(grid),
        "model": [{"weight": 1.0, "description": describe_recipe(model)}],
        "validation": {"scheme": choice.scheme, "folds": choice.folds}
        | _scores(whole.scores, whole.ordinary, whole.logs)
        | (model.skill.described() if model.skill else {})
        | {"near_samples": _scores(model.scores, ordinary, choice.log_scores)}
        | {"farther_than_held_out": whole.is_worse},
    }


def _scores(every: Scores, ordinary: Scores, logs: Scores | None) -> dict[str, Any]:
    found = asdict(every) | {"without_outliers": asdict(ordinary)}
    return found | {"error_factor": 10**logs.rmse, "log10": asdict(logs)} if logs else found
