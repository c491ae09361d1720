"""A fitted model in a notebook."""

import numpy as np

from krigeflow.analysis.whole_map import assess_cells
from krigeflow.estimator.fitted import Fitted
from krigeflow.estimator.grids import krige_grid
from krigeflow.estimator.slices import Slices
from krigeflow.notebook.cards import card
from krigeflow.notebook.pictures import sketch
from krigeflow.notebook.surveys import at_the_top
from krigeflow.outputs.documents import map_record, secondary_record, time_record
from krigeflow.raster.area import make_map_area
from krigeflow.raster.settings import MapSettings
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.report.run_file import ModelRecord
from krigeflow.report.summary import TITLES, summarise_model
from krigeflow.survey.positions.crs import crs_label

_SIDE = 90  # cells; so few are kriged in a moment


def model_card(fitted: Fitted) -> str:
    survey = fitted.training.survey
    grid = make_map_area(survey, MapSettings()).grid
    nowhere = fitted.training.readings.take(slice(0))
    record = map_record(fitted.newest, assess_cells(fitted.newest, nowhere), survey, grid, ())
    record |= time_record(fitted.model, fitted.newest) | secondary_record(fitted.model)
    lines = [("Readings", f"{len(survey.values):,} at {fitted.model.sites:,} sites"), ("CRS", crs_label(survey.crs))]
    lines += summarise_model(ModelRecord(**record))
    lines += [
        ("Verdict", TITLES[record["verdict"]["grade"]]),
        *(("", each) for each in record["verdict"]["reasons"][:2]),
    ]
    title, picture = _picture(fitted, grid.cell * max(grid.width, grid.height) / _SIDE)
    return card(f"Model of {survey.name}", lines, {title: picture}, fitted.warnings)


def _picture(fitted: Fitted, cell: float) -> tuple[str, bytes]:
    training, top = fitted.training, at_the_top(fitted.training.survey)
    if len(training.covariates) > len(training.rasters):  # no map can be made without their rasters
        return "The readings", sketch(top, "The readings")
    depth = None if top.depths is None else training.downward * float(np.quantile(top.depths, 0.5, method="lower"))
    gridded = krige_grid(fitted, MapSettings(cell=cell), slices := Slices.of(fitted, None, depth, None))
    layer, title = ("median", "The median") if fitted.model.choice.log_scores else ("prediction", "The mean")
    if training.survey.class_names:
        layer, title = "class", "The likeliest class"
    if TIME in slices.coordinates:
        title += f" on {slices.coordinates[TIME].astype('datetime64[D]')}"
    if DEPTH in slices.coordinates:
        title += f" at a depth of {depth:g}" + " m" * training.is_of_a_survey
    return title, sketch(top, title, (gridded.bands[layer][0], gridded.area.grid.bounds))
