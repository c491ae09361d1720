"""The cells that hold a suspect."""

import numpy as np

from krigeflow.arrays import Bools, Floats
from krigeflow.raster.area import MapArea
from krigeflow.raster.grid import Tile
from krigeflow.selection.ensemble import Model


def moved_to_suspects(targets: Floats, shown: Bools, model: Model, area: MapArea, tile: Tile) -> Floats:
    """The targets of a tile's shown cells, where a cell that holds a suspect is predicted at the suspect's site.

    Its centre could lie beyond the suspect's reach, and a coarse grid would then hide a spill. Of several suspects
    in one cell, the highest is taken. A confirmed jump counts as a suspect here.
    """
    values = np.append(model.suspects.values, model.confirmed.values)
    if not len(values):
        return targets
    sites = np.vstack([model.suspects.points[:, :2], model.confirmed.points[:, :2]])[np.argsort(values, kind="stable")]
    moved, target_of = targets.copy(), np.cumsum(shown) - 1
    for site, (row, column) in zip(sites, area.cells_of(sites) - [tile.row, tile.column], strict=True):
        if 0 <= row < tile.height and 0 <= column < tile.width and shown[cell := int(row * tile.width + column)]:
            moved[target_of[cell], :2] = site
    return moved
