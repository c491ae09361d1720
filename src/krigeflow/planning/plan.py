"""Everything about one variable's map that can be read and checked before any model is fitted."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from krigeflow.analysis.periods.site_figures import SiteFigures
from krigeflow.analysis.periods.statistic import for_a_count, layers_of, site_figures
from krigeflow.analysis.zones import Zones
from krigeflow.planning.covariates import covariates_of, covered, missing_rasters, unrastered
from krigeflow.planning.datum_shifts import coarse_shift
from krigeflow.planning.every_round import every_round
from krigeflow.planning.free_product import with_free_product
from krigeflow.planning.measuring import (
    as_amounts,
    check_survey,
    readings_of,
    secondary_of,
    substitution_warnings,
    with_anchors,
)
from krigeflow.planning.period import Period, with_dates
from krigeflow.planning.quantities import free_to_pass_zero
from krigeflow.raster.area import MapArea, make_map_area
from krigeflow.raster.covariates.covariate import ByDate, Covariate, by_date
from krigeflow.raster.grid import Grid, Tile
from krigeflow.raster.layers import Layers
from krigeflow.raster.settings import ALL, LATEST, PREVIOUS
from krigeflow.raster.stack import StackAxis
from krigeflow.readings.places import DEPTH, Places
from krigeflow.readings.record import Readings
from krigeflow.report.colours.breaks import Classes
from krigeflow.settings.run import RASTERS, Settings
from krigeflow.survey.files.sources import Source, find_sources
from krigeflow.survey.positions.crs import WGS84, metres_per_unit, reproject
from krigeflow.survey.record import Survey
from krigeflow.survey.side_inputs.site_plan import SitePlan, read_site_plan
from krigeflow.survey.side_inputs.targets import Targets, read_targets
from krigeflow.survey.values.kinds import AMOUNT


@dataclass(frozen=True, eq=False)
class Plan:
    settings: Settings  # the variable's own, with any file of anchors read
    readings: Survey  # all that were read, up to the map's date
    survey: Survey  # those that are mapped
    places: Places  # theirs
    covariates: tuple[Covariate, ...]
    rasters: ByDate  # the covariates on each date that is mapped
    area: MapArea
    period: Period | None  # if the model is one of time
    layers: Layers
    targets: Targets | None
    zones: Zones | None
    warnings: tuple[str, ...]
    side_inputs: tuple[Source, ...]
    region: str | None = None  # the name of the one that the map belongs to
    kept_classes: Classes = field(default_factory=dict)  # the colour classes of its earlier maps
    figures: SiteFigures | None = None  # if a statistic is mapped; the `survey` then holds them
    stack: StackAxis | None = None  # along which further maps are made
    site_plan: SitePlan | None = None
    variable: str = ""  # its name in the run, which the plans of its depths share
    depth: float | None = None  # the one that is mapped; the `readings` are then those near it
    profiles: Survey | None = None  # with a depth, the readings of every depth

    @property
    def is_heads(self) -> bool:
        """Of a run's variables, only the water levels keep that setting."""
        return self.settings.map.heads is not None

    @property
    def judged(self) -> Survey:
        """What the map's limits apply to."""
        return self.figures.survey if self.figures else self.readings

    @cached_property
    def drawn(self) -> Survey:
        """The `readings`, and the wells that held free product."""
        drawn = self.readings if self.figures else with_free_product(self.readings)
        return self.period.known(drawn) if self.period else drawn

    @property
    def stacks_depths(self) -> bool:
        return self.stack is not None and self.stack.name == DEPTH

    @property
    def all_readings(self) -> Survey:
        return self.profiles or self.readings

    @property
    def to_fit(self) -> Readings:
        errors = self.figures.noise_of(self.survey) ** 0.5 if self.figures else None
        return replace(readings_of(self.survey, self.places, errors), unrastered=unrastered(self.rasters))

    def rasters_on(self, *times: float | None) -> ByDate:
        return (
            self.rasters if None in self.rasters else {time: self.rasters[time] for time in times if time is not None}
        )

    def covariates_on(self, time: float | None) -> tuple[Covariate, ...]:
        return self.rasters[None if None in self.rasters else time]

    @property
    def secondary(self) -> dict[str, Readings]:
        return secondary_of(self.survey, self.period is not None)


def plan_map(readings: Survey, survey: Survey, settings: Settings, grid: Grid | None = None) -> Plan:
    """`survey` is the part of the `readings` that the map is to show."""
    figures = (
        site_figures(as_amounts(survey, "--statistic"), settings.map, settings.reading)
        if settings.map.statistic
        else None
    )
    if figures:
        readings, survey, settings = survey, figures.survey, settings.but(map=for_a_count(settings.map))
    else:
        survey = with_free_product(survey)
    covariates = covariates_of(settings, survey)
    survey, places, at_readings = covered(with_dates(survey) if settings.map.in_time else survey, covariates)
    if survey.class_names and settings.map.since == PREVIOUS:  # as a region asks by default
        settings = settings.but(map=settings.map.but(since=None))
    check_survey(survey, settings)
    if survey.kind == AMOUNT:
        settings = free_to_pass_zero(settings, survey, places, covariates)
    stack, thinning = every_round(survey, settings.map.max_rounds) if settings.map.at == ALL else (None, [])
    period = Period.of(survey, settings.map.but(at=LATEST) if stack else settings.map) if settings.map.in_time else None
    mapped = [*((period.until, period.since) if period else ()), *(stack.values if stack else ())]
    rasters = by_date(covariates, dict.fromkeys(time for time in mapped if time is not None))
    read = [each for own in (*rasters.values(), *at_readings.values()) for each in own if each.band]
    area = make_map_area(survey, settings.map, grid, (each.extent for each in covariates))
    targets = None if settings.map.targets is None else read_targets(settings.map.targets, survey, settings.reading)
    drawing = settings.map.site_plan
    site_plan = read_site_plan(drawing, area.grid.crs, survey.source_crs, area.grid.bounds) if drawing else None
    paths = [path for name, path in settings.side_inputs if name not in RASTERS]
    tables = [source for path in paths for source in find_sources(path, settings.reading)]
    return Plan(
        settings=with_anchors(settings, survey),
        readings=period.known(readings) if period else readings,
        survey=survey,
        places=places,
        covariates=covariates,
        rasters=rasters,
        area=area,
        period=period,
        layers=layers_of(settings.map, change=period is not None and period.since is not None).of_a_survey(survey),
        targets=targets,
        zones=None if settings.map.zones is None else Zones.read(settings.map.zones, survey),
        warnings=(
            *survey.warnings,
            *substitution_warnings(survey),
            *(period.warnings if period else ()),
            *thinning,
            *missing_rasters(rasters),
            *(site_plan.warnings if site_plan else ()),
            *area.warnings(),
            *coarse_shifts(survey, area),
            *(targets.warnings if targets else ()),
        ),
        side_inputs=(*tables, *dict.fromkeys(Source(each.path, each.sha256, each.size) for each in read)),
        figures=figures,
        stack=stack,
        site_plan=site_plan,
    )


def coarse_shifts(survey: Survey, area: MapArea) -> list[str]:
    if survey.crs is None or area.grid.crs is None:
        return []
    corner, east, *_ = area.centres(Tile(area.grid.height // 2, area.grid.width // 2, height=1, width=2))
    cell = float(np.hypot(*(east - corner))) * metres_per_unit(survey.crs, survey.coords)
    lon, lat = reproject(survey.coords[:1], survey.crs, WGS84)[0].tolist()
    sources = dict.fromkeys(each.crs for each in survey.columns_read if each.crs)
    steps = [*((crs, survey.crs) for crs in sources), (survey.crs, area.grid.crs)]
    return [warning for step in steps if (warning := coarse_shift(*step, (lon, lat), cell))]
