"""A few thousand cells that stand for the mapped area, where an analysis cannot take them all."""

import math

import numpy as np
from scipy.spatial import KDTree

from krigeflow.analysis.compliance.limits import YES, Limit
from krigeflow.analysis.lattice import Lattice
from krigeflow.errors import InputError
from krigeflow.geometry import z_order
from krigeflow.raster.area import MapArea
from krigeflow.raster.cell_areas import cell_areas
from krigeflow.raster.covariates.covariate import ByDate
from krigeflow.raster.covariates.reading import with_covariates
from krigeflow.raster.grid import Grid, Tile
from krigeflow.survey.positions.crs import reproject
from krigeflow.survey.record import Survey

_FINE, _CELLS = 250_000, 3000


def lay_lattice(area: MapArea, covariates: ByDate, readings: Survey, limits: tuple[Limit, ...]) -> Lattice:
    """Half of the cells lie around the sites that have been past a limit, so that a small plume is resolved too.

    They are a systematic sample of a fine grid, along Morton's curve. Each stands for the inverse of its chance.
    """
    shown = area.grid
    grid = Grid.covering(shown.bounds, shown.cell * math.sqrt(shown.width * shown.height / _FINE), shown.crs)
    whole = Tile(0, 0, grid.height, grid.width)
    centres, areas = grid.centres(whole), np.repeat(cell_areas(grid, whole), grid.width)
    inside = (centres[:, 0] < shown.bounds[2]) & (centres[:, 1] > shown.bounds[1])
    centres = reproject(centres, grid.crs, area.crs)
    if not len(kept := np.flatnonzero(inside & area.shows(centres))):
        raise InputError("No cell of the map has a value; check the bounds and the mask.")
    kept = kept[z_order(centres[kept])]
    site, first = readings.site_numbers()
    has_passed = np.bincount(site, sum((limit.passed(readings) == YES for limit in limits), np.zeros(len(site)))) > 0
    around = has_passed[KDTree(readings.coords[first]).query(centres[kept])[1]]
    density = 1 / len(kept) + around / max(around.sum(), 1)
    chances = np.minimum(_CELLS * density / density.sum(), 1)
    # Without a jitter, a step that divides a block of the curve would always fall in the same corner of it.
    steps = np.arange(math.floor(chances.sum() + 1e-6))
    taken = np.searchsorted(chances.cumsum(), steps + steps * (5**0.5 - 1) / 2 % 1).clip(max=len(kept) - 1)
    cells = {time: with_covariates(centres[kept[taken]], area.crs, own) for time, own in covariates.items()}
    return Lattice(next(iter(cells.values())), (areas[kept] / chances)[taken], shown.crs, cells)
