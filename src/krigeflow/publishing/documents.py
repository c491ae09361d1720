"""The outputs that are not rasters."""

import tempfile
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from krigeflow.arrays import Floats
from krigeflow.modelling.model import Model
from krigeflow.raster.grid import Grid
from krigeflow.report.model_file import describe_model
from krigeflow.report.rows import all_notes, count_rows, rows_csv
from krigeflow.settings import Settings
from krigeflow.store.artifacts import Store, StoredFile
from krigeflow.survey.record import Survey
from krigeflow.survey.targets import Targets, write_predictions

RUN_FORMAT_VERSION = 1


def write_documents(store: Store, model: Model, survey: Survey) -> dict[str, StoredFile]:
    return {
        "model.json": StoredFile.of(store, describe_model(model, survey).model_dump_json(indent=2) + "\n"),
        "rows.csv": StoredFile.of(store, rows_csv(all_notes(survey, model))),
    }


def predictions_file(store: Store, targets: Targets, columns: dict[str, Floats]) -> StoredFile:
    with tempfile.TemporaryDirectory(prefix="krigeflow-") as folder:
        write_predictions(targets, columns, path := Path(folder, "predictions.csv"))
        with path.open("rb") as file:
            return StoredFile.of(store, file)


def run_record(settings: Settings, survey: Survey, warnings: list[str]) -> dict[str, Any]:
    """What `run.json` holds after any kind of run."""
    return {
        "format_version": RUN_FORMAT_VERSION,
        "krigeflow": version("krigeflow"),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "settings": settings.model_dump(mode="json"),
        "inputs": [{"path": source.path, "sha256": source.sha256, "size": source.size} for source in survey.sources],
        "survey": survey.summary(),
        "warnings": warnings,
    }


def map_record(model: Model, survey: Survey, grid: Grid) -> dict[str, Any]:
    """What `run.json` also holds after a map."""
    choice = model.choice
    return {
        "rows": count_rows(survey, all_notes(survey, model)),
        "grid": asdict(grid),
        "model": [{"weight": kept.weight, "description": kept.recipe.model} for kept in choice.kept],
        "validation": {"scheme": choice.scheme, "folds": choice.folds}
        | asdict(choice.scores)
        | {"without_outliers": asdict(choice.scores_without_outliers)},
    }
