"""A run's plan on the region's own grid and in its own colour classes, so that its maps can be compared."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from krigeflow.errors import InputError
from krigeflow.planning.plan import Plan
from krigeflow.planning.run_plan import RunPlan, plan_run, settings_of
from krigeflow.raster.grid import Grid
from krigeflow.region.combining import without_corrected
from krigeflow.region.description import Region
from krigeflow.region.gathering import Gathered
from krigeflow.region.state import KeptClasses, RegionState
from krigeflow.report.colours.breaks import Classes
from krigeflow.report.leading import LAYER_OF
from krigeflow.report.limits import corrected_warnings, limits_of, reading_limits
from krigeflow.settings.run import Settings
from krigeflow.survey.positions.crs import is_geographic, reproject
from krigeflow.survey.record import Survey


def grid_settings(settings: Settings) -> dict[str, Any]:
    return settings.map.model_dump(mode="json", include={"cell", "bounds", "crs", "mask"})


def on_one_grid(state: RegionState, gathered: Gathered, settings: Settings) -> RegionState:
    """Before a region's first map, the grid of all its readings, so that maps of their parts line up."""
    if state.grid and state.grid_settings == grid_settings(settings):
        return state
    grid = plan_run(gathered.surveys, gathered.shown, settings).grid
    return state.model_copy(update={"grid": grid, "grid_settings": grid_settings(settings)})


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
        name: list(corrected_warnings(gathered.corrected.get(plan.variable), reading_limits(plan.settings.map)))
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


def for_statistics(gathered: Gathered, region: Region) -> Gathered:
    """A statistic is of all the period's readings, as corrected. Nothing is averaged, so nothing warns of that."""
    shown, settings = dict(gathered.shown), region.resolved()
    for name, every in gathered.surveys.of.items():
        if settings_of(name, gathered.surveys, settings).map.statistic:
            is_whole = region.rule.combine in ("history", "latest")
            shown[name] = every if is_whole else replace(without_corrected(shown[name])[0], warnings=every.warnings)
    return replace(gathered, shown=shown)


def _kept_classes(kept: KeptClasses | None, plan: Plan) -> Classes:
    return kept.breaks if kept and kept.limits == _limits(plan) else {}


def _limits(plan: Plan) -> tuple[str, ...]:
    statistic = [plan.survey.name] if plan.figures else []
    return (*statistic, *map(str, limits_of(plan.settings.map)))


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
