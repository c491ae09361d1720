"""The stages that map a tile."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from krigeflow.arrays import Bools, Floats
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.area import MapArea
from krigeflow.raster.covariates.covariate import ByDate
from krigeflow.raster.covariates.reading import cells_with_covariates
from krigeflow.raster.grid import Tile
from krigeflow.raster.layers import Layers, scattered
from krigeflow.raster.suspect_cells import moved_to_suspects
from krigeflow.readings.places import Places
from krigeflow.store.artifacts import Stored
from krigeflow.survey.values.kinds import CLASS

EXTRAPOLATION, UNMAPPED = "extrapolation", 255  # a raster, and its nodata
NO_VALUES = "No cell of the map has a value; check the bounds, the mask and the cell size."

Covered = dict[float | None, Places]  # cells with their covariates, by date as `ByDate` has them


@dataclass(frozen=True, eq=False)
class Assigned:
    tile: Tile
    shown: Bools  # for each cell, row by row
    shares: Floats  # of the cells that are shown

    def places(self, area: MapArea, covariates: Stored[Covered] | None, models: Iterable[Posterior]) -> list[Places]:
        """The cells that are shown, on each model's date."""
        found: Covered = covariates.load() if covariates else {None: Places.at(area.centres(self.tile)[self.shown])}
        on_dates = ((found[None if None in found else each.time], each) for each in models)
        return [moved_to_suspects(cells, self.shown, each, area, self.tile) for cells, each in on_dates]


@dataclass(frozen=True, eq=False)
class Kriged:
    tile: Tile
    bands: dict[str, NDArray[Any]]


def assign_tile(model: Posterior, area: MapArea, tile: Tile) -> Assigned:
    centres = area.centres(tile)
    shown = area.shows(centres)
    return Assigned(tile, shown, model.assign(centres[shown]))


def read_tile_covariates(area: MapArea, assignment: Stored[Assigned], covariates: ByDate) -> Covered:
    """A stage of its own, so that those which krige need no access to the rasters."""
    assigned = assignment.load()
    return {time: cells_with_covariates(area, assigned.tile, assigned.shown, own) for time, own in covariates.items()}


def krige_tile(
    model: Posterior, area: MapArea, assignment: Stored[Assigned], covariates: Stored[Covered] | None, layers: Layers
) -> Kriged:
    assigned = assignment.load()
    tile, shown = assigned.tile, assigned.shown
    before, targets = assigned.places(area, covariates, model.change or (model, model))
    found = layers.predict(model, targets, assigned.shares, before)
    if (field := model.model.surface.field) is not None:
        found |= field.layers(field.at(targets.coords))
    bands = {name: scattered(values, shown).astype(precision(model)) for name, values in found.items()}
    mapped = np.isfinite(next(iter(found.values())))
    labels: dict[str, tuple[Any, int]] = {EXTRAPOLATION: (model.extrapolation(targets), UNMAPPED)}
    if layers.classes:
        labels[CLASS] = np.nan_to_num(found[CLASS]).astype(np.int64), UNMAPPED
    else:
        labels = {"clusters": (assigned.shares.argmax(axis=1) + 1 if assigned.shares.shape[1] else 1, 0)} | labels
    for name, (values, nodata) in labels.items():
        bands[name] = np.full(len(shown), nodata, np.uint8)
        bands[name][shown] = np.where(mapped, values, nodata)
    return Kriged(tile, {name: band.reshape(*band.shape[:-1], tile.height, tile.width) for name, band in bands.items()})


def precision(model: Posterior) -> type[np.floating[Any]]:
    """Single precision, unless the values are too large, too small or too close together for it."""
    values = model.choice.held_out.truth.values
    size, spread = np.abs(values).max(), values.std()
    return np.float32 if size == 0 or (1e-15 < size < 1e15 and (spread == 0 or size < 1e4 * spread)) else np.float64
