"""A stack: several maps from one fit, along one axis such as time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from krigeflow.posterior.at_depth import at_depth
from krigeflow.posterior.on_date import on_date
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.area import MapArea
from krigeflow.raster.grid import Tile
from krigeflow.raster.layers import Layers
from krigeflow.raster.tiles import Assigned, Covered, Kriged, krige_tile
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.store.artifacts import Stored

_CELLS = 2_000_000  # of one layer, in all the maps that one job makes of a tile

# For each axis: the model that maps one of its values.
PLACINGS: dict[str, Callable[[Posterior, float], Posterior]] = {TIME: on_date, DEPTH: at_depth}


@dataclass(frozen=True)
class StackAxis:
    name: str  # as the readings and `maps.nc` have it
    title: str  # for the report's slider
    values: tuple[float, ...]  # rising, in the model's unit
    labels: tuple[str, ...]
    spans: tuple[tuple[float, float], ...]  # of the readings that belong to each map, such as a round's
    shown: int  # which of the maps the GeoTIFFs and the report's answers are of
    coordinates: tuple[float, ...]  # the values, in the unit that the attributes state
    attributes: dict[str, str]  # CF's


@dataclass(frozen=True, eq=False)
class Stacked(Kriged):
    """Each band has a plane for each of some successive maps."""

    first: int


def batches(axis: StackAxis, tile: Tile) -> Iterator[tuple[int, tuple[float, ...]]]:
    """The values that one job maps, each lot with the number of its first."""
    count = max(_CELLS // (tile.height * tile.width), 1)
    return ((first, axis.values[first : first + count]) for first in range(0, len(axis.values), count))


def krige_stack(
    model: Posterior,
    axis: str,
    batch: tuple[int, tuple[float, ...]],
    area: MapArea,
    assignment: Stored[Assigned],
    covariates: Stored[Covered] | None,
    layers: Layers,
) -> Stacked:
    """Each plane is what a run for that value alone would write. A change has no place in a stack."""
    (first, values), layers = batch, replace(layers, change=False)
    maps = [krige_tile(PLACINGS[axis](model, value), area, assignment, covariates, layers) for value in values]
    bands = {name: np.stack([each.bands[name] for each in maps]) for name in layers.descriptions()}
    return Stacked(maps[0].tile, bands, first)
