"""A fitted model on a grid: the stages of `krigeflow map`, with the tiles joined in memory."""

import threading
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from krigeflow.compiled.threads import on_threads
from krigeflow.errors import InputError
from krigeflow.estimator.covariates import rasters_for
from krigeflow.estimator.fitted import Fitted
from krigeflow.estimator.slices import Slices
from krigeflow.planning.covariates import missing_rasters
from krigeflow.planning.plan import coarse_shifts
from krigeflow.progress import Progress
from krigeflow.raster.area import MapArea, make_map_area
from krigeflow.raster.covariates.covariate import by_date
from krigeflow.raster.grid import Tile
from krigeflow.raster.layers import Layers
from krigeflow.raster.settings import MapSettings
from krigeflow.raster.tiles import (
    EXTRAPOLATION,
    NO_VALUES,
    UNMAPPED,
    assign_tile,
    krige_tile,
    precision,
    read_tile_covariates,
)
from krigeflow.store.artifacts import Stored
from krigeflow.survey.positions.crs import unit_name

Value = TypeVar("Value")

_ANY_SIZE = 10**40  # cells; the limit here is one of memory


@dataclass(frozen=True, eq=False)
class Gridded:
    area: MapArea
    layers: Layers
    slices: Slices
    bands: dict[str, NDArray[Any]]  # each with a plane for each slice
    warnings: list[str]


@dataclass(frozen=True)
class _Loaded(Generic[Value]):
    value: Value

    def load(self) -> Value:
        return self.value


def _as_if_stored(value: Value) -> Stored[Value]:
    return cast(Stored[Value], _Loaded(value))


def krige_grid(
    fitted: Fitted, settings: MapSettings, slices: Slices, covariates: Any = None, max_megabytes: float = np.inf
) -> Gridded:
    survey, rasters = fitted.training.survey, rasters_for(fitted.training, covariates)
    area = make_map_area(survey, settings.but(max_cells=_ANY_SIZE), rasters=(each.extent for each in rasters))
    grid, layers = area.grid, Layers.of(settings, slices.since is not None).of_a_survey(survey)
    cell_bytes = (len(layers.descriptions()) + len(layers.classes)) * np.dtype(precision(fitted.model)).itemsize + 2
    if (megabytes := grid.width * grid.height * len(slices) * cell_bytes / 1e6) > max_megabytes:
        raise _too_large(area, len(slices), f"{megabytes:,.0f} MB, over max_megabytes={max_megabytes:g}")
    models, tiles = slices.models(fitted.model), grid.tiles(settings.tile)
    on_dates = by_date(rasters, dict.fromkeys(each.time for model in models for each in model.change or (model,)))
    bands, lock, progress = dict[str, NDArray[Any]](), threading.Lock(), Progress("krige", len(tiles) * len(models))

    def fill(tile: Tile) -> None:
        cells = _as_if_stored(assign_tile(models[0], area, tile))
        read = _as_if_stored(read_tile_covariates(area, cells, on_dates)) if rasters else None
        for number, model in enumerate(models):
            for name, plane in krige_tile(model, area, cells, read, layers).bands.items():
                with lock:
                    if name not in bands:
                        bands[name] = np.empty((len(models), *plane.shape[:-2], grid.height, grid.width), plane.dtype)
                bands[name][number, ..., tile.row : tile.row + tile.height, tile.column : tile.column + tile.width] = (
                    plane
                )
            progress.advance()

    try:
        on_threads(fill, tiles)
    except MemoryError:
        raise _too_large(area, len(slices), f"{megabytes:,.0f} MB, which this machine does not have") from None
    if (bands[EXTRAPOLATION] == UNMAPPED).all():
        raise InputError(NO_VALUES)
    warnings = [*slices.warnings, *missing_rasters(on_dates), *area.warnings(), *coarse_shifts(survey, area)]
    return Gridded(area, layers, slices, bands, list(dict.fromkeys(warnings)))


def _too_large(area: MapArea, maps: int, size: str) -> InputError:
    grid = area.grid
    unit, each = f" ({unit_name(grid.crs)})" if grid.crs else "", f" in each of {maps} maps" * (maps > 1)
    return InputError(
        f"A cell of {grid.cell:g}{unit} makes {grid.width * grid.height:,} cells{each}, which would take {size}; "
        "give a larger cell or smaller bounds, or use krigeflow.map_survey, which writes a large map tile by tile."
    )
