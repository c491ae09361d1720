"""A run's plan on the region's own grid and in its own colour classes, so that its maps can be compared."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from krigeflow.errors import InputError
from krigeflow.planning.plan import Plan
from krigeflow.planning.run_plan import RunPlan, plan_run
from krigeflow.raster.grid import Grid
from krigeflow.region.gathering import Gathered
from krigeflow.region.state import KeptClasses, RegionState
from krigeflow.report.colours.breaks import Classes
from krigeflow.report.leading import LAYER_OF
from krigeflow.report.limits import corrected_warnings, limits_of
from krigeflow.settings.run import Settings
from krigeflow.survey.positions.crs import is_geographic, reproject
from krigeflow.survey.record import Survey


def grid_settings(settings: Settings) -> dict[str, Any]:
    return settings.map.model_dump(mode="json", include={"cell", "bounds", "crs", "mask"})


def plan_region(gathered: Gathered, settings: Settings, state: RegionState, region: str) -> RunPlan:
    """The grid and the classes are those of the first map, until the settings that decide them are changed."""
    grid = state.grid if state.grid_settings == grid_settings(settings) else None
    if grid and any((grid.crs is None) != (survey.crs is None) for survey in gathered.shown.values()):
        raise InputError(
            "Only one of the surveys and the region's grid has a CRS; set reading.crs as at the first run, "
            "or set map.crs to fix a new grid."
        )
    run = plan_run(gathered.surveys, gathered.shown, settings, grid)
    moved = state.grid not in (None, run.grid)
    warnings = ["The grid's settings have changed, so this map does not line up with earlier ones."] * moved
    corrections = {
        name: list(corrected_warnings(gathered.corrected.get(name), limits_of(plan.settings.map)))
        for name, plan in run.plans.items()
    }
    plans = {
        name: replace(
            plan,
            warnings=(*plan.warnings, *_outside(plan.survey, plan.area.grid), *corrections[name]),
            region=region,
            kept_classes=_kept_classes(state.classes.get(name), plan),
        )
        for name, plan in run.plans.items()
    }
    return replace(run, plans=plans, warnings=(*run.warnings, *warnings))


def classes_to_keep(run: RunPlan, records: dict[str, dict[str, Any]]) -> dict[str, KeptClasses]:
    """By variable. Not those that a setting fixes, nor those of a flat map, which would suit no later one."""
    kept = {}
    for name, record in records.items():
        plan = run.plans[name]
        values = {limit.value for limit in limits_of(plan.settings.map)}
        chosen = {layer: breaks for layer, breaks in record["classes"].items() if set(breaks) - values}
        chosen = chosen if "prediction" in chosen else {}
        if plan.settings.map.classes:
            chosen = {layer: breaks for layer, breaks in chosen.items() if layer not in LAYER_OF.values()}
        kept[name] = KeptClasses(limits=_limits(plan), breaks=chosen | plan.kept_classes)
    return kept


def _kept_classes(kept: KeptClasses | None, plan: Plan) -> Classes:
    return kept.breaks if kept and kept.limits == _limits(plan) else {}


def _limits(plan: Plan) -> tuple[str, ...]:
    return tuple(map(str, limits_of(plan.settings.map)))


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
