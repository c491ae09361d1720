"""What a tile of a map of classes adds to each zone."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.area import MapArea
from krigeflow.raster.layers import Layers
from krigeflow.raster.realisations import memberships
from krigeflow.raster.tiles import Assigned, Covered
from krigeflow.store.artifacts import Stored


def sum_tile_classes(
    model: Posterior,
    area: MapArea,
    assignment: Stored[Assigned],
    covariates: Stored[Covered] | None,
    zones: tuple[str, ...],
) -> Floats:
    """A row for each zone: its mapped cells, their area, the extrapolated area, and each class's expected area."""
    assigned = assignment.load()
    (points,) = assigned.places(area, covariates, [model])
    members = memberships(zones, area, assigned)
    inside = np.flatnonzero(members.sum(axis=0))
    chances = model.chances(points := points.take(inside), assigned.shares[inside])
    weights = members[:, inside[mapped := np.isfinite(chances[:, 0])]]
    of_cells = np.column_stack([np.ones(len(points)), model.extrapolation(points) > 0, chances])[mapped]
    return np.column_stack([(weights > 0).sum(axis=1), weights @ of_cells])


def sum_zone_classes(tiles: tuple[Stored[Floats], ...], layers: Layers) -> dict[str, Floats]:
    """The table's columns. A class's share is the mean of its chance, so that a rare one keeps its due."""
    cells, area, *parts = np.sum([tile.load() for tile in tiles], axis=0).T
    extrapolated, *shares = parts / np.where(area > 0, area, np.nan)
    named = {f"share_{name}": share for (_, name), share in zip(layers.classes, shares, strict=True)}
    return {"cells": cells} | named | {"mapped_area": area, "extrapolated": extrapolated}
