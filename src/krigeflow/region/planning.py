"""A run's plan on the region's own grid and in its own colour classes, so that its maps can be compared."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from krigeflow.analysis.compliance.limits import corrected_warnings, limits_of, reading_limits
from krigeflow.analysis.leading import LAYER_OF
from krigeflow.arrays import Bools
from krigeflow.errors import InputError
from krigeflow.planning.plan import Plan
from krigeflow.planning.run_plan import RunPlan, plan_run, settings_of
from krigeflow.raster.area import make_map_area
from krigeflow.raster.grid import Grid
from krigeflow.region.readings.gathering import Gathered
from krigeflow.region.state import Carried, KeptClasses
from krigeflow.report.colours.breaks import Classes
from krigeflow.report.run_file import MapRecord
from krigeflow.settings.run import Settings
from krigeflow.survey.positions.crs import is_geographic, reproject
from krigeflow.survey.record import Survey

_MOST_CELLS = 4_000_000  # of a grid that has grown, unless its cell was given


def grid_settings(settings: Settings) -> dict[str, Any]:
    return settings.map.model_dump(
        mode="json", include={"cell", "bounds", "crs", "mask", *["like"] * bool(settings.map.like)}
    )


def with_grid(carried: Carried, gathered: Gathered, settings: Settings) -> Carried:
    """The first grid stays until the settings that decide it are changed. It is laid over all the readings.

    Without a mask or bounds, it grows on its own lattice to take in new sites.
    """
    if not carried.grid or carried.grid_settings != grid_settings(settings):
        plain = settings.but(map=settings.map.but(statistic=None, allowed_times=None))  # the sites alone decide
        grid = plan_run(gathered.surveys, gathered.shown, plain).grid
        return carried.model_copy(update={"grid": grid, "first_grid": grid, "grid_settings": grid_settings(settings)})
    grid = carried.grid
    if any((grid.crs is None) != (survey.crs is None) for survey in gathered.shown.values()):
        raise InputError(
            "Only one of the surveys and the region's grid has a CRS; set reading.crs as at the first run, "
            "or set map.crs to fix a new grid."
        )
    for survey in () if settings.map.mask or settings.map.bounds or settings.map.like else gathered.surveys.of.values():
        grid = _grown(grid, survey, settings) if _are_outside(survey, grid).any() else grid
    return carried.model_copy(update={"grid": grid, "first_grid": carried.first_grid or carried.grid})


def _grown(grid: Grid, survey: Survey, settings: Settings) -> Grid:
    """A cell that suited the first few sites may be far too fine for all, and then becomes a whole multiple."""
    corners = np.reshape(grid.bounds, (2, 2))
    shares = np.array([[0.4, 0.4], [0.6, 0.4], [0.5, 0.6]])
    inner = corners[0] + np.ptp(corners, axis=0) * shares  # a lone site has no area
    around = replace(survey, coords=np.vstack([survey.coords, reproject(inner, grid.crs, survey.crs)]))
    wanted = np.reshape(make_map_area(around, settings.map.but(crs=grid.crs, cell=None)).grid.bounds, (2, 2))
    (west, south), (east, north) = np.minimum(corners, wanted)[0].tolist(), np.maximum(corners, wanted)[1].tolist()
    cells = (east - west) * (north - south) / grid.cell**2
    if settings.map.cell and cells > settings.map.max_cells:
        raise InputError(
            f"To take in the new sites the grid would need {cells:,.0f} cells, over the limit of "
            f"{settings.map.max_cells:,}; check their positions, or give a larger map.cell, or map.bounds."
        )
    cell = grid.cell * (1 if settings.map.cell else math.ceil(math.sqrt(cells / _MOST_CELLS)))
    west = grid.west - cell * math.ceil((grid.west - west) / cell)
    north = grid.north + cell * math.ceil((north - grid.north) / cell)
    return Grid.covering((west, south, east, north), cell, grid.crs)


def plan_region(gathered: Gathered, settings: Settings, carried: Carried, region: str) -> RunPlan:
    """On the `carried` grid. The classes are those of the first map, until the limits are changed."""
    run = plan_run(gathered.surveys, gathered.shown, settings, carried.grid)
    corrections = {
        name: list(corrected_warnings(gathered.replaced.get(plan.variable), reading_limits(plan.settings.map)))
        for name, plan in run.plans.items()
    }
    plans = {
        name: replace(
            plan,
            warnings=(*plan.warnings, *_outside(plan.survey, plan.area.grid), *corrections[name]),
            region=region,
            kept_classes=_kept_classes(carried.classes.get(name), plan),
        )
        for name, plan in run.plans.items()
    }
    return replace(run, plans=plans)


def classes_to_keep(run: RunPlan, records: dict[str, MapRecord]) -> dict[str, KeptClasses]:
    """By variable. Not those that a setting fixes, nor those of a flat map, which would suit no later one."""
    kept = {}
    for name, record in records.items():
        plan = run.plans[name]
        values = {limit.value for limit in limits_of(plan.settings.map)}
        chosen = {layer: breaks for layer, breaks in record.classes.items() if set(breaks) - values}
        chosen = chosen if "prediction" in chosen else {}
        if plan.settings.map.classes:
            chosen = {layer: breaks for layer, breaks in chosen.items() if layer not in LAYER_OF.values()}
        kept[name] = KeptClasses(limits=_limits(plan), breaks=chosen | plan.kept_classes)
    return kept


def for_statistics(gathered: Gathered, settings: Settings) -> Gathered:
    """A statistic is of all the period's readings, as corrected. Nothing is averaged, so nothing warns of that."""
    shown = dict(gathered.shown)
    for name, every in gathered.surveys.of.items():
        if settings_of(name, gathered.surveys, settings).map.statistic:
            is_whole = gathered.rule.combine in ("history", "latest")
            shown[name] = every if is_whole else replace(shown[name], warnings=every.warnings)
    return replace(gathered, chosen=shown)


def _kept_classes(kept: KeptClasses | None, plan: Plan) -> Classes:
    return kept.breaks if kept and kept.limits == _limits(plan) else {}


def _limits(plan: Plan) -> tuple[str, ...]:
    statistic = [plan.survey.name] if plan.figures else []
    return (*statistic, *map(str, limits_of(plan.settings.map)))


def _are_outside(survey: Survey, grid: Grid) -> Bools:
    west, south, east, north = grid.bounds
    x, y = reproject(survey.coords, survey.crs, grid.crs).T
    if is_geographic(grid.crs):
        x = (x - west) % 360 + west
    return np.asarray(~((west <= x) & (x <= east) & (south <= y) & (y <= north)))


def _outside(survey: Survey, grid: Grid) -> Iterator[str]:
    if count := int(_are_outside(survey, grid).sum()):
        yield (
            f"{count:,} of {len(survey.values):,} samples lie outside the region's grid, so they inform the map but "
            "are not on it; widen map.bounds or map.mask."
        )
