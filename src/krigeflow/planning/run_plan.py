"""The plan of a whole run: each variable's settings, the grid that they share, and those that cannot be mapped."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from krigeflow.analysis.compliance.limits import Limit, limit_warnings, reading_limits
from krigeflow.analysis.periods.period_means import period_means
from krigeflow.analysis.plumes.settings import PlumeSettings
from krigeflow.analysis.site_table import within_depths
from krigeflow.errors import InputError
from krigeflow.geometry import distinct
from krigeflow.planning.covariates import on_the_newest_date
from krigeflow.planning.depths import Depths
from krigeflow.planning.limit_units import check_units, in_the_unit_of
from krigeflow.planning.measuring import as_amounts
from krigeflow.planning.plan import Plan, plan_map
from krigeflow.raster.area import make_map_area
from krigeflow.raster.grid import Grid
from krigeflow.readings.sites import MIN_SITES
from krigeflow.settings.run import Settings
from krigeflow.settings_group import suggest
from krigeflow.survey.api import Surveys
from krigeflow.survey.record import Survey
from krigeflow.survey.text.names import label_key, same_name
from krigeflow.survey.variables import ONLY

_NAMED = 10  # variables in a message


@dataclass(frozen=True, eq=False)
class RunPlan:
    settings: Settings
    surveys: Surveys
    plans: dict[str, Plan]  # by map: a variable's name, with the depth if it has several
    skipped: dict[str, str]  # the reason, by variable
    grid: Grid
    warnings: tuple[str, ...]  # about the run as a whole


def plan_run(surveys: Surveys, shown: Mapping[str, Survey], settings: Settings, grid: Grid | None = None) -> RunPlan:
    """`shown` has the readings that each variable's map is to show. `grid` is a region's, once it has one."""
    warnings = tuple(_unused_settings(surveys, settings))
    _check_heads(surveys, settings)
    if ONLY in shown:
        own = settings_of(ONLY, surveys, settings)
        with naming_sites_past_limits(surveys.only, own):
            check_units(surveys.only, given_settings(ONLY, surveys, settings).map)
            plan = plan_map(surveys.only, shown[ONLY], own, grid)
            plans = _at_each_depth(ONLY, plan)
        return RunPlan(settings, surveys, plans=plans, skipped={}, grid=plan.area.grid, warnings=warnings)
    grid = grid or _shared_grid(list(shown.values()), settings)
    plans, skipped = {}, dict(surveys.skipped)
    for name, survey in shown.items():
        own = settings_of(name, surveys, settings)
        try:
            with naming_sites_past_limits(surveys.of[name], own):
                check_units(survey, given_settings(name, surveys, settings).map)
                plan = plan_map(surveys.of[name], survey, own, grid and _own_grid(survey, own, settings, grid))
                plans |= _at_each_depth(name, plan)
        except InputError as error:
            skipped[name] = str(error)
    if not plans:
        raise nothing_mapped(skipped)
    grid = grid or next(iter(plans.values())).area.grid
    return RunPlan(settings, surveys, plans=plans, skipped=skipped, grid=grid, warnings=warnings)


def averaged(surveys: Surveys, settings: Settings) -> Surveys:
    """Each variable's means, where its settings ask for them. Of several, one that has none is skipped."""
    means = dict(surveys.of)

    def average(name: str, survey: Survey) -> None:
        if period := given_settings(name, surveys, settings).map.average:
            means[name] = period_means(as_amounts(survey, "--average"), period)

    checked = surveys.checked(average)
    return replace(checked, of={name: means[name] for name in checked.of})


def _at_each_depth(variable: str, plan: Plan) -> dict[str, Plan]:
    plan = replace(plan, variable=variable)
    if (depths := Depths.of(plan.survey, plan.settings.map.at_depth)) is None:
        return {variable: plan}
    plans, several = {}, len(depths.values) > 1
    unmapped = ~np.any([within_depths(plan.readings, span) for span in depths.spans], axis=0)
    elsewhere = [
        f"At depths that are not mapped, {each} exceedances.csv gives their depths."
        for each in limit_warnings(plan.readings, reading_limits(plan.settings.map), unmapped)
    ]
    for number, (depth, span) in enumerate(zip(depths.values, depths.spans, strict=True)):
        name = f"{'depth' if variable == ONLY else f'{variable} at'} {depth:g} m" if several else variable
        plans[name] = replace(
            plan,
            readings=plan.readings.without(~within_depths(plan.readings, span), "at another depth"),
            profiles=plan.readings,
            depth=depth,
            stack=plan.stack or (depths.axis(number) if several else None),
            warnings=(*plan.warnings, *depths.warnings, *elsewhere),
        )
    return plans


def settings_of(name: str, surveys: Surveys, settings: Settings) -> Settings:
    """One variable's settings, as they would be in a run of its own. Its limits are in its readings' unit."""
    given = on_the_newest_date(given_settings(name, surveys, settings), surveys.of.get(name))
    converted = in_the_unit_of(surveys.of.get(name), given.map)
    return given if converted is given.map else given.but(map=converted)


def limits_for(name: str, surveys: Surveys, settings: Settings) -> tuple[Limit, ...]:
    """Those of one variable's readings."""
    return reading_limits(settings_of(name, surveys, settings).map)


def given_settings(name: str, surveys: Surveys, settings: Settings) -> Settings:
    """The same, with the limits as the user gave them."""
    if name == ONLY:
        return settings.of(surveys.only.name, *settings.selected)
    own = _beside_the_heads(name, settings)
    return own.but(reading=surveys.variables[name].alone(own.reading))


def _beside_the_heads(name: str, settings: Settings) -> Settings:
    """Only the heads keep the setting that names them. What the run says of concentrations does not hold for them."""
    if settings.map.heads is None:
        return settings.of(name)
    if label_key(name) != label_key(settings.map.heads):
        return (own := settings.of(name)).but(map=own.map.but(heads=None))
    plain = settings.map.but(
        exceed=(),
        below=(),
        classes=(),
        physical_bounds=None,
        allowed_times=None,
        average=None,
        statistic=settings.map.statistic and "mean",
    )
    return settings.but(map=plain, plume=PlumeSettings()).of(name)


@contextmanager
def naming_sites_past_limits(readings: Survey, settings: Settings) -> Iterator[None]:
    """A reading past a limit must be told of, also when no map can be made."""
    try:
        yield
    except InputError as error:
        raise InputError(" ".join([str(error), *limit_warnings(readings, reading_limits(settings.map))])) from None


def nothing_mapped(skipped: dict[str, str]) -> InputError:
    """Those with readings past a limit come first."""
    past = {name for name, reason in skipped.items() if re.search(r" is (over|under) the limit of .* at \d", reason)}
    names = sorted(skipped, key=lambda name: name not in past)
    reasons = " ".join(f"{name[:60]}: {skipped[name][:1000]}" for name in names[:_NAMED])
    if others := names[_NAMED:]:
        reasons += f" Nor can {len(others):,} more"
        reasons += f", of which {len(past.intersection(others)):,} pass a limit" * (len(past) > _NAMED)
        reasons += "; check that --by names the column of analytes."
    return InputError(f"No variable can be mapped. {reasons}")


def _shared_grid(surveys: list[Survey], settings: Settings) -> Grid | None:
    sites = [each for survey in surveys if len(each := distinct(survey.coords)) >= MIN_SITES]
    return make_map_area(replace(surveys[0], coords=np.concatenate(sites)), settings.map).grid if sites else None


def _own_grid(survey: Survey, own: Settings, settings: Settings, shared: Grid) -> Grid | None:
    """A variable with a cell of its own covers the same area as the others."""
    if (own.map.bounds, own.map.crs, own.map.like) != (settings.map.bounds, settings.map.crs, settings.map.like):
        return None
    if own.map.cell == settings.map.cell:
        return shared
    return make_map_area(survey, own.map.but(bounds=shared.bounds, crs=shared.crs)).grid


def _names(surveys: Surveys, settings: Settings) -> list[str]:
    return [surveys.only.name, *settings.selected] if ONLY in surveys.of else [*surveys.of, *surveys.skipped]


def _check_heads(surveys: Surveys, settings: Settings) -> None:
    heads, names = settings.map.heads, _names(surveys, settings)
    if heads is not None and label_key(heads) not in map(label_key, names):
        raise InputError(
            f"No variable is called {heads}, so there are no heads; {suggest(heads, names[:200])}. The water levels "
            "must be read with the other variables, as a column or as a value of --by."
        )


def _unused_settings(surveys: Surveys, settings: Settings) -> Iterator[str]:
    """A misspelt name would lose that variable's limits."""
    names = _names(surveys, settings)
    for name in settings.variables:
        if not any(same_name(name, each) for each in names):
            yield f"No variable is called {name}, so its settings were not used; {suggest(name, names[:200])}."
