"""The cells that hold a suspect."""

from dataclasses import replace

import numpy as np

from krigeflow.arrays import Bools
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.area import MapArea
from krigeflow.raster.grid import Tile
from krigeflow.readings.places import Places


def moved_to_suspects(targets: Places, shown: Bools, model: Posterior, area: MapArea, tile: Tile) -> Places:
    """The targets of a tile's shown cells, where a cell that holds a suspect is predicted at the suspect's site.

    Its centre could lie beyond the suspect's reach, and a coarse grid would then hide a spill. Of several suspects
    in one cell, the highest is taken.
    """
    if not len(suspects := model.shown):
        return targets
    sites = suspects.coords[np.argsort(suspects.values, kind="stable")]
    moved, target_of = targets.coords.copy(), np.cumsum(shown) - 1
    for site, (row, column) in zip(sites, area.cells_of(sites) - [tile.row, tile.column], strict=True):
        if 0 <= row < tile.height and 0 <= column < tile.width and shown[cell := int(row * tile.width + column)]:
            moved[target_of[cell]] = site
    return replace(targets, coords=moved)
