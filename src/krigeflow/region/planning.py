"""A run's plan on the region's own grid, so that all its maps line up."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from krigeflow.errors import InputError
from krigeflow.publishing.plan import Plan, plan_map
from krigeflow.raster.grid import Grid
from krigeflow.region.state import RegionState
from krigeflow.settings.run import Settings
from krigeflow.survey.positions.crs import is_geographic, reproject
from krigeflow.survey.record import Survey


def grid_settings(settings: Settings) -> dict[str, Any]:
    return settings.map.model_dump(mode="json", include={"cell", "bounds", "crs", "mask"})


def plan_region(survey: Survey, settings: Settings, state: RegionState) -> Plan:
    """The grid is that of the first map, until the settings that decide it are changed."""
    if state.grid is None or state.grid_settings != grid_settings(settings):
        plan = plan_map(survey, settings)
        moved = state.grid not in (None, plan.area.grid)
        warnings = ["The grid's settings have changed, so this map does not line up with earlier ones."] * moved
    else:
        if (state.grid.crs is None) != (survey.crs is None):
            raise InputError(
                "Only one of the surveys and the region's grid has a CRS; set reading.crs as at the first run, "
                "or set map.crs to fix a new grid."
            )
        # The grid planned here is thrown away, so one far sample must not make it too large to accept.
        plan = plan_map(survey, settings.but(map=settings.map.but(cell=None)))
        area = replace(plan.area, grid=state.grid)
        plan, warnings = replace(plan, settings=plan.settings.but(map=settings.map), area=area), []
    return replace(plan, warnings=(*plan.warnings, *warnings, *_outside(survey, plan.area.grid)))


def _outside(survey: Survey, grid: Grid) -> Iterator[str]:
    west, south, east, north = grid.bounds
    x, y = reproject(survey.coords, survey.crs, grid.crs).T
    if is_geographic(grid.crs):
        x = (x - west) % 360 + west
    if count := int((~((west <= x) & (x <= east) & (south <= y) & (y <= north))).sum()):
        yield (
            f"{count:,} of {len(x):,} samples lie outside the region's grid, so they inform the map but are not on "
            "it; set map.bounds to fix a wider grid."
        )
