"""Realisations of a tile, and what they add to each zone."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_array

from krigeflow.arrays import Floats
from krigeflow.compiled.threads import chunks
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.area import MapArea
from krigeflow.raster.cell_areas import cell_areas
from krigeflow.raster.grid import Tile
from krigeflow.raster.settings import SimulationSettings
from krigeflow.raster.tiles import Assigned, Covered, Kriged, precision
from krigeflow.store.artifacts import Stored

_CHUNK = 4096  # cells


@dataclass(frozen=True, eq=False)
class Simulated(Kriged):
    """The sums are over each zone's mapped cells, weighted by their area."""

    cells: Floats  # for each zone: the number of cells with a value, their area, and the area that is extrapolated
    expected: Floats  # (zones, quantities): of the published mean, of each threshold's probability, and any change
    realised: Floats  # (zones, quantities, realisations): of the value, of being above each threshold, and so on


def simulate_tile(
    model: Posterior,
    area: MapArea,
    assignment: Stored[Assigned],
    covariates: Stored[Covered] | None,
    zones: tuple[str, ...],
    thresholds: tuple[float, ...],
    settings: SimulationSettings,
) -> Simulated:
    assigned = assignment.load()
    tile, count = assigned.tile, max(settings.realisations, settings.write)
    cell = np.flatnonzero(assigned.shown)
    members = memberships(zones, area, assigned)
    earlier_points, points = assigned.places(area, covariates, model.change or (model, model))
    wanted = np.arange(len(cell)) if settings.write else np.flatnonzero(members.sum(axis=0))

    cells, expected = np.zeros((len(zones), 3)), np.zeros((len(zones), 1 + len(thresholds) + bool(model.change)))
    realised = np.zeros((*expected.shape, count))
    bands = np.full((settings.write, tile.height * tile.width), np.nan, precision(model))
    for rows in (wanted[chunk] for chunk in chunks(len(wanted), _CHUNK) if len(wanted)):
        some, shares = points.take(rows), assigned.shares[rows]
        found, values = model.distribution(some, shares), model.sample(some, count, shares)
        bands[:, cell[rows]] = values[:, : settings.write].T
        means = [found.mean, *map(found.exceedance, thresholds)]
        draws = [values, *(values > limit for limit in thresholds)]
        if model.change:
            (earlier, later), before = model.change, earlier_points.take(rows)
            means.append(later.distribution(some, shares).mean - earlier.distribution(before, shares).mean)
            draws.append(later.sample(some, count, shares) - earlier.sample(before, count, shares))

        mapped, marked = np.isfinite(found.mean), (model.extrapolation(some) > 0).astype(float)
        weights = members[:, rows[mapped]]
        cells += np.column_stack([(weights > 0).sum(axis=1), weights.sum(axis=1), weights @ marked[mapped]])
        expected += weights @ np.column_stack(means)[mapped]
        realised += np.stack([weights @ each[mapped] for each in draws], axis=1)
    written = {"realisations": bands.reshape(-1, tile.height, tile.width)} if settings.write else {}
    return Simulated(tile, written, cells, expected, realised)


def memberships(zones: tuple[str, ...], area: MapArea, assigned: Assigned) -> csr_array:
    """A matrix of zones by cells, with a cell's area wherever its centre lies in the zone. Zones may overlap."""
    across = Tile(assigned.tile.row, 0, assigned.tile.height, area.grid.width)  # so that no area depends on the tiles
    areas = cell_areas(area.grid, across)[np.flatnonzero(assigned.shown) // assigned.tile.width]
    centres = area.centres(assigned.tile)[assigned.shown]
    zone, cell = [np.empty(0, int)], [np.empty(0, int)]
    by_x = np.argsort(centres[:, 0], kind="stable")
    x, y = centres[by_x].T.copy()
    for number, outline in enumerate(shapely.from_wkb(np.array(zones, dtype=object))):
        west, south, east, north = outline.bounds
        near = np.arange(np.searchsorted(x, west), np.searchsorted(x, east, side="right"))
        near = near[(y[near] >= south) & (y[near] <= north)]
        if len(near):
            shapely.prepare(outline)
            cell.append(by_x[near[shapely.intersects_xy(outline, x[near], y[near])]])
            zone.append(np.full(len(cell[-1]), number))
    zone_of, cell_of = np.concatenate(zone), np.concatenate(cell)
    return csr_array((areas[cell_of], (zone_of, cell_of)), shape=(len(zones), len(centres))).tocsc()
