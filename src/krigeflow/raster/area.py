"""Which cells are mapped: the grid, the mask, and how far from the samples the map reaches."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from krigeflow.arrays import Bools, Floats, subsample
from krigeflow.errors import InputError
from krigeflow.geometry import distinct, extent, far_groups, hull, spacing
from krigeflow.neighbours.gaps import measure_gaps
from krigeflow.neighbours.search import Index
from krigeflow.raster.extent import Extent
from krigeflow.raster.grid import Bounds, Grid, Tile, round_cell, snapped
from krigeflow.raster.like import with_grid_like
from krigeflow.raster.settings import MapSettings
from krigeflow.survey.positions.crs import crs_label, is_geographic, reproject, unit_name
from krigeflow.survey.record import Survey
from krigeflow.survey.side_inputs.polygons import read_polygons

_CELLS_PER_SAMPLE, _FEWEST_CELLS, _MOST_CELLS = 16, 30_000, 2_000_000  # before the cell is rounded down
_FINEST_FIX = 0.05  # metres: no survey in degrees is mapped more finely, so such a cell is meant in degrees
_BORDER = 0.05  # of the survey's extent: how far the grid runs on beyond the samples' hull
_FAR = 3  # times that extent: a mask so far from the samples is in another CRS
_SPACINGS = 2.2  # distances to the third neighbour: closes nearly every hole among randomly placed samples
_GAPS = 4  # median gaps: between evenly spaced lines the widest gap is two, and real lines are uneven
_SHORTEST_REACH, _LONGEST_REACH = 1 / 100, 1 / 5.5  # of the extent: a track stays visible; distant groups stay apart


@dataclass(frozen=True, eq=False)
class MapArea:
    grid: Grid
    crs: str | None  # the model's, in which all below is given
    sites: Floats
    reach: float | None
    mask: str | None  # hexadecimal WKB
    within: tuple[Extent, ...] = ()

    @cached_property
    def _index(self) -> Index:
        return Index(self.sites)

    def centres(self, tile: Tile) -> Floats:
        return reproject(self.grid.centres(tile), self.grid.crs, self.crs)

    def some_centres(self, most: int) -> Floats:
        """Of shown cells, evenly spread over them."""
        grid, step = self.grid, math.ceil(math.sqrt(self.grid.width * self.grid.height / (4 * most)))
        while True:
            rows, columns = (np.arange(min(step, side) // 2, side, step) + 0.5 for side in (grid.height, grid.width))
            centres = np.stack(np.meshgrid(grid.west + columns * grid.cell, grid.north - rows * grid.cell), -1)
            centres = reproject(centres.reshape(-1, 2), grid.crs, self.crs)
            if len(shown := centres[self.shows(centres)]) >= most / 4 or step == 1 or len(centres) > _MOST_CELLS:
                return shown[subsample(len(shown), most)]
            step //= 2

    def cells_of(self, points: Floats) -> Floats:
        """The row and column of the grid in which each point lies."""
        x, y = _in_map_crs(points, self.crs, self.grid.crs, self.grid.west).T
        return np.asarray(np.floor(np.column_stack([self.grid.north - y, x - self.grid.west]) / self.grid.cell))

    def shows(self, centres: Floats) -> Bools:
        shown = np.isfinite(centres[:, 0]) & np.isfinite(centres[:, 1])
        if self.mask is not None:
            outline = shapely.from_wkb(self.mask)  # each call its own: a prepared geometry is not safe to share
            shapely.prepare(outline)
            shown &= shapely.intersects_xy(outline, *centres.T)
        for raster in self.within:
            shown &= raster.holds(*raster.pixels_at(centres, self.crs))
        if self.reach is not None:
            shown[shown] = self._index.nearest(centres[shown], 1, self.reach)[0][:, 0] >= 0
        return shown

    def warnings(self) -> Iterator[str]:
        area = shapely.box(*self.grid.bounds)
        inside = shapely.intersects_xy(area, *_in_map_crs(self.sites, self.crs, self.grid.crs, self.grid.west).T)
        if self.mask is not None:
            inside &= shapely.intersects_xy(shapely.from_wkb(self.mask), *self.sites.T)
        if not inside.any():
            yield "No sample lies within the mapped area; check that the bounds and the mask are in the right CRS."


def make_map_area(
    survey: Survey, settings: MapSettings, grid: Grid | None = None, rasters: Iterable[Extent] = ()
) -> MapArea:
    """`grid` is one that is shared with other variables or earlier runs; without it, one is laid over the survey.

    The border around the samples' hull ends with any of the `rasters` that holds them all.
    """
    settings = with_grid_like(settings, survey.source_crs)
    if settings.crs and survey.crs is None:
        raise InputError("The survey has no known CRS to convert from; give it with --crs, or drop --out-crs.")
    sites, reach, mask = distinct(survey.coords), settings.reach, None
    if settings.mask is not None:
        mask = read_polygons(settings.mask, survey.crs, survey.source_crs, sites).union_all()
        if not mask.dwithin(shapely.multipoints(hull(sites)).convex_hull, _FAR * extent(sites)):
            raise InputError(f"{settings.mask} lies far from every sample; check its CRS and the survey's.")
    outline: Any = mask
    if settings.bounds is None and mask is None:
        reach = reach or _default_reach(sites)
        groups = far_groups(sites)
        border = min(reach, _BORDER * max(map(extent, groups)))
        outline = shapely.union_all([shapely.multipoints(hull(each)).convex_hull.buffer(border) for each in groups])
    grid = grid or _lay_grid(survey, sites, outline, settings)
    within: tuple[Extent, ...] = ()
    if settings.reach is None and settings.bounds is None and mask is None:
        mask = outline.buffer(grid.cell)  # the grid's corners lie far outside the samples, where nothing checks the map
        within = tuple(each for each in dict.fromkeys(rasters) if each.holds(*each.pixels_at(sites, survey.crs)).all())
    return MapArea(grid, survey.crs, sites, reach, None if mask is None else mask.wkb_hex, within)


def _lay_grid(survey: Survey, sites: Floats, outline: Any, settings: MapSettings) -> Grid:
    """`outline` is the mask, or else the area around the samples."""
    crs = settings.crs or survey.crs
    if crs and not is_geographic(crs):
        _refuse_degrees(survey, sites, crs, settings)
    bounds = settings.bounds or _bounds_of(outline, survey.crs, crs)
    if settings.bounds and is_geographic(crs) and max(abs(bounds[1]), abs(bounds[3])) > 90:
        raise InputError(f"The bounds are not degrees, though the map is in {crs_label(crs)}; give them in that CRS.")

    area = (bounds[2] - bounds[0]) * (bounds[3] - bounds[1])
    wanted = max(_CELLS_PER_SAMPLE * len(sites), _FEWEST_CELLS)
    if settings.bounds is None and settings.mask is None:  # the ground between far groups has no cells to count
        wanted *= outline.envelope.area / shapely.area(shapely.envelope(shapely.get_parts(outline))).sum()
    wanted = min(wanted, _MOST_CELLS)
    cell = settings.cell or round_cell(math.sqrt(area / wanted))
    grid = Grid.covering(bounds, cell, crs)
    if grid.width * grid.height > settings.max_cells:
        raise InputError(
            f"A cell of {cell:g} makes {grid.width * grid.height:,} cells, over the limit of {settings.max_cells:,}; "
            "give a larger --cell or smaller --bounds, or raise the limit with --set map.max_cells=N."
        )
    if settings.bounds is None:
        grid = Grid.covering(snapped(bounds, cell), cell, crs)
    elif settings.mask and not shapely.box(*bounds).intersects(shapely.box(*_bounds_of(outline, survey.crs, crs))):
        raise InputError(f"{settings.mask} lies outside the bounds; give --bounds in the map's CRS, {crs_label(crs)}.")
    if settings.cell and grid.width * grid.height <= 4 and settings.bounds is None:
        raise InputError(
            f"A cell of {cell:g} is as large as the whole map; give --cell in the units of {crs_label(crs)}."
        )
    return grid


def _refuse_degrees(survey: Survey, sites: Floats, crs: str, settings: MapSettings) -> None:
    """Bounds or a cell in degrees, on a projected map."""
    in_map = _in_map_crs(sites, survey.crs, crs)
    flag, cell = None, settings.cell
    if cell and settings.bounds is None:
        too_many = np.ptp(in_map, axis=0).prod() / cell**2 > settings.max_cells
        came_in_degrees = is_geographic(survey.source_crs) and settings.crs is None
        flag = "--cell" if (too_many and cell < 1) or (came_in_degrees and cell < _FINEST_FIX) else None
    if box := settings.bounds:
        could_be = max(map(abs, box[::2])) <= 360 and max(map(abs, box[1::2])) <= 90
        if could_be and not shapely.intersects_xy(shapely.box(*box), *in_map.T).any():
            flag = "--bounds"
        elif cell and cell < 1 and (box[2] - box[0]) * (box[3] - box[1]) / cell**2 > settings.max_cells:
            flag = "--cell"
    if flag:
        raise InputError(
            f"{flag} looks like degrees, but the map is in {crs_label(crs)}, whose unit is the {unit_name(crs)}; "
            "give it in that unit, or map in degrees with --out-crs EPSG:4326 (map.max_cells limits a fine grid)."
        )


def _default_reach(sites: Floats) -> float:
    """Far enough to close the gaps between samples and between lines of them, but not those between whole regions."""
    size = max(map(extent, far_groups(sites)))
    between_lines = min(_GAPS * float(np.median(measure_gaps(sites))), _LONGEST_REACH * size)
    return max(_SPACINGS * spacing(sites, 3), between_lines, _SHORTEST_REACH * size)


def _bounds_of(outline: shapely.Geometry, source: str | None, target: str | None) -> Bounds:
    corners = _in_map_crs(shapely.get_coordinates(outline.segmentize(outline.length / 400)), source, target)
    if not np.isfinite(corners).all():
        raise InputError(f"The survey's area cannot be shown in {crs_label(target)}; choose another --out-crs.")
    (west, south), (east, north) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    for pole in (-90.0, 90.0) if is_geographic(target) else ():
        if shapely.intersects_xy(outline, *reproject(np.array([[0, pole]]), target, source)[0]):
            west, south, east, north = -180, min(south, pole), 180, max(north, pole)
    return west, south, east, north


def _in_map_crs(points: Floats, source: str | None, target: str | None, west: float | None = None) -> Floats:
    """Longitudes run on past 180° where that keeps the points together."""
    points = reproject(points, source, target).copy()
    if is_geographic(target):
        if west is None:
            west = 0.0 if np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1 else -180.0
        points[:, 0] = (points[:, 0] - west) % 360 + west
    return points
