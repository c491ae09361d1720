"""The flow that maps a survey."""

from typing import Any

from krigeflow.flows.engine import flow_of
from krigeflow.modelling.doubts import doubts
from krigeflow.modelling.model import Model, fit_model
from krigeflow.publishing.documents import map_record, predictions_file, run_record, write_documents
from krigeflow.publishing.plan import Plan, plan_map, read_sources
from krigeflow.publishing.publish import leftovers
from krigeflow.raster.bands import describe_bands
from krigeflow.raster.geotiff import write_geotiffs
from krigeflow.raster.layers import predict_targets
from krigeflow.raster.tiles import assign_tile, krige_tile
from krigeflow.runner import Job
from krigeflow.settings import Settings
from krigeflow.store.artifacts import StoredFile
from krigeflow.survey.record import Survey
from krigeflow.survey.sources import find_sources
from krigeflow.tasks.publishing import publish_outputs
from krigeflow.tasks.runner import TaskRunner


@flow_of("krigeflow-map")
def map_survey(surveys: list[str], out: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Ingest → choose and fit the model → map each tile → publish. Returns what `run.json` holds."""
    chosen = Settings.parse(settings)
    run = TaskRunner(chosen)
    survey = run("ingest", read_sources, find_sources(surveys, chosen.reading), chosen.reading)
    plan = plan_map(survey, chosen)
    return map_and_publish(fit_survey(survey, plan, run), survey, plan, out, run)


def fit_survey(survey: Survey, plan: Plan, run: TaskRunner) -> Model:
    return fit_model(survey.coords, survey.values, plan.settings, run)


def map_and_publish(model: Model, survey: Survey, plan: Plan, out: str, run: TaskRunner) -> dict[str, Any]:
    files = _map_tiles(model, survey, plan, run)
    if plan.targets is not None:
        columns = run("predict-targets", predict_targets, model, plan.targets.coords, plan.layers)
        files |= {"predictions.csv": predictions_file(run.store, plan.targets, columns)}
    files |= run("write-documents", write_documents, run.store, model, survey)
    warnings = [*plan.warnings, *doubts(model), *leftovers(out, files)]
    record = run_record(plan.settings, survey, warnings) | map_record(model, survey, plan.canvas.grid)
    published: dict[str, Any] = publish_outputs(out, files, record | {"stages": run.stages})
    return published


def _map_tiles(model: Model, survey: Survey, plan: Plan, run: TaskRunner) -> dict[str, StoredFile]:
    canvas, layers = plan.canvas, plan.layers
    tiles = canvas.grid.tiles(plan.settings.map.tile)
    assigned = run.stored(Job(f"assign-tile-{n}", assign_tile, model, canvas, at) for n, at in enumerate(tiles, 1))
    kriged = run.stored(
        Job(f"krige-tile-{n}", krige_tile, model, canvas, cells, layers) for n, cells in enumerate(assigned, 1)
    )
    bands = describe_bands(layers, survey.name, survey.unit)
    return dict(run("write-geotiffs", write_geotiffs, run.store, canvas.grid, kriged, bands))
