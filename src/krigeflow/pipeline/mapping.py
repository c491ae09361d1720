"""The stages of one variable's map, from its model to its files."""

from importlib.metadata import version
from typing import Any

import numpy as np

from krigeflow.analysis.areas import measure_areas
from krigeflow.analysis.check import Check, check_at
from krigeflow.analysis.compliance.exceedances import describe_exceedances
from krigeflow.analysis.compliance.limits import (
    coarse_warnings,
    describe_limits,
    dropped_warnings,
    limit_warnings,
    limits_of,
    reading_limits,
)
from krigeflow.analysis.leading import LAYER_OF, choose_lead
from krigeflow.analysis.network.turnover import describe_turnover
from krigeflow.analysis.seasons import season_warnings
from krigeflow.analysis.whole_map import assess_map
from krigeflow.analysis.zones import sum_zones
from krigeflow.model.runner import Job
from krigeflow.outputs.documents import (
    depth_record,
    map_record,
    predictions_file,
    run_record,
    secondary_record,
    time_record,
    with_item,
    write_documents,
    write_sites,
)
from krigeflow.outputs.pages import Drawn, write_report, write_styles
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.pipeline.site_stages import figures_of, flow_of, plume_of
from krigeflow.planning.plan import Plan
from krigeflow.posterior.at_depth import at_depth
from krigeflow.posterior.diagnostics import model_warnings
from krigeflow.posterior.on_date import on_date
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.bands import describe_bands
from krigeflow.raster.class_shares import sum_tile_classes, sum_zone_classes
from krigeflow.raster.covariates.reading import with_covariates
from krigeflow.raster.geotiff import write_geotiffs
from krigeflow.raster.layers import predict_targets
from krigeflow.raster.netcdf import STACK_FILE, write_netcdf
from krigeflow.raster.realisations import simulate_tile
from krigeflow.raster.stack import batches, krige_stack
from krigeflow.raster.tiles import (
    Assigned,
    Covered,
    Kriged,
    assign_tile,
    krige_tile,
    read_tile_covariates,
)
from krigeflow.readings.rounds import spell_day
from krigeflow.report.colours.breaks import Classes, choose_classes
from krigeflow.report.run_file import MapRecord
from krigeflow.report.sites import describe_free_product
from krigeflow.store.artifacts import Stored, StoredFile
from krigeflow.survey.rows.dates import DAY

Tiles = list[tuple[Stored[Assigned], Stored[Covered] | None]]  # the cells of each, and their covariates


def map_variable(fitted: Posterior, plan: Plan, run: CachedRunner, heads: Drawn | None = None) -> Drawn:
    """Map each tile → write the files.

    `heads` is the map of the water table, if another variable of the run is that.
    """
    survey, grid, names = plan.survey, plan.area.grid, tuple(covariate.name for covariate in plan.covariates)
    placed = at_depth(fitted, plan.depth)
    model = on_date(placed, plan.period.until, plan.period.since) if plan.period else placed
    limits, judged = limits_of(plan.settings.map), plan.judged
    warnings = [
        *limit_warnings(judged, limits),  # first, as `MapFiles.limit_warnings` expects
        *dropped_warnings(survey, limits, model.outliers.dropped),
        *coarse_warnings(judged, tuple(each for each in limits if not each.is_of_counts)),
        *plan.warnings,
        *(season_warnings(model, plan.period.since) if plan.period and plan.period.since is not None else ()),
        *model_warnings(model, names, name_site=lambda row: survey.site_names(np.array([row]))[0]),
    ]
    tiles = _assign_tiles(model, plan, run)
    rasters = _write(_krige_tiles(model, plan, tiles, run), "write-geotiffs", plan, run)
    files = rasters | _predict_targets(model, plan, run) | _simulate(model, plan, tiles, run, warnings)
    files |= _stack(fitted, plan, tiles, run)
    plume, of_the_plume = plume_of(placed, plan, run, warnings)
    files |= plume | run("write-documents", write_documents, run.store, fitted, model, survey, names)
    suspect = run.derived(plan.readings.rows_of(survey, model.suspects.rows), model)
    files |= run(
        "write-sites", write_sites, run.store, plan.readings, suspect, limits, grid.crs, plan.figures, plan.profiles
    )

    areas = run("measure-areas", measure_areas, rasters, grid, limits, plan.layers.classes)
    whole, check = (
        run("assess-map", assess_map, model, plan.area, plan.covariates_on(model.time)),
        _check(model, plan, run),
    )
    lead = choose_lead(areas, survey)
    classes = _classes(rasters, lead, plan, run, warnings)
    record = run_record(plan.settings, warnings, (*survey.sources, *plan.side_inputs)) | map_record(
        model, whole, survey, grid, limits
    )
    record |= {"limits": describe_limits(judged, limits)} | time_record(fitted, model)
    record |= depth_record(plan) | secondary_record(fitted)
    record |= {"exceedances": describe_exceedances(plan.all_readings, reading_limits(plan.settings.map))}
    if plan.figures:
        record["statistic"] = plan.figures.describe(plan.readings)
        record["survey"]["period"] = plan.readings.period and list(plan.readings.period)
    if plan.period and plan.period.known_since is not None:
        record |= describe_turnover(plan.readings, plan.period.known_since)
    record |= {"areas": areas, "leads": lead} | ({"check": check.described()} if check else {})
    record |= {"classes": classes} | ({"region": plan.region, "run": run.name} if plan.region else {})
    record |= of_the_plume | flow_of(model, plan, heads, record) | describe_free_product(plan.drawn, limits, grid.crs)
    drawn = {name: file for name, file in files.items() if name.endswith((".tif", ".gpkg", ".csv", STACK_FILE))}
    own = Drawn(run.derived(MapRecord(**record), record, whole), drawn)
    files |= run("write-styles", write_styles, run.store, own)
    suspect = run.derived(plan.drawn.rows_of(survey, model.suspects.rows), model)
    files |= (figures := figures_of(own, heads, plan, suspect, run))
    about = (fitted, model, survey, plan.drawn, suspect, plan.profiles, plan.area, plan.stack, check, names, heads)
    files["report.html"] = run("write-report", write_report, run.store, *about, Drawn(own.record, drawn | figures))
    listed = {name: file for name, file in files.items() if name != STACK_FILE or not plan.stacks_depths}
    files |= with_item(run.store, listed, plan.readings if plan.figures else survey, grid, model.time)
    return Drawn(own.record, files)


def _classes(rasters: dict[str, StoredFile], lead: str, plan: Plan, run: CachedRunner, warnings: list[str]) -> Classes:
    """Those that the settings fix, or else those that the region keeps, or else this map's. Adds to `warnings`."""
    settings, is_kept = plan.settings.map, plan.region is not None
    drawn = plan.readings if plan.profiles and not plan.stacks_depths else plan.survey  # a slider shares its classes
    chosen = run("choose-classes", choose_classes, rasters, drawn, limits_of(settings), lead, is_kept)
    classes = chosen | plan.kept_classes
    if settings.classes:
        fixed = tuple(sorted({*settings.classes, *(limit.value for limit in limits_of(settings))}))
        return classes | {layer: fixed for layer in LAYER_OF.values() if layer in classes}
    kept = plan.kept_classes.get(LAYER_OF[lead])
    if kept and (np.median(drawn.values) > kept[-1] or drawn.values.max() < kept[0]):
        warnings.append(
            f"Most readings lie beyond the region's colour classes, which run from {kept[0]:g} to {kept[-1]:g}, so the "
            "pages show little of the map's pattern; give new breaks in map.classes."
        )
    return classes


def _assign_tiles(model: Posterior, plan: Plan, run: CachedRunner) -> Tiles:
    area = plan.area
    tiles = enumerate(area.grid.tiles(plan.settings.map.tile), 1)
    assigned = run.stored(Job(f"assign-tile-{n}", assign_tile, model, area, tile) for n, tile in tiles)
    if not plan.covariates:
        return [(cells, None) for cells in assigned]
    rasters = plan.rasters_on(*(each.time for each in model.change or (model,)))
    jobs = (
        Job(f"read-covariates-tile-{n}", read_tile_covariates, area, cells, rasters)
        for n, cells in enumerate(assigned, 1)
    )
    return list(zip(assigned, run.stored(jobs), strict=True))


def _krige_tiles(model: Posterior, plan: Plan, tiles: Tiles, run: CachedRunner) -> tuple[Stored[Kriged], ...]:
    return run.stored(
        Job(f"krige-tile-{n}", krige_tile, model, plan.area, *tile, plan.layers) for n, tile in enumerate(tiles, 1)
    )


def _write(tiles: tuple[Stored[Any], ...], name: str, plan: Plan, run: CachedRunner) -> dict[str, StoredFile]:
    bands = describe_bands(plan.layers, plan.survey.name, plan.survey.unit)
    date = spell_day(plan.period.until) if plan.period else (plan.readings.period or [None])[-1]
    tags = {"KRIGEFLOW_RUN": run.name, "KRIGEFLOW_DATE": date, "KRIGEFLOW_VERSION": version("krigeflow")}
    if run.name and not date:  # undated readings have the date of their arrival
        tags["KRIGEFLOW_DATE"] = spell_day(max(each.arrived or 0 for each in plan.survey.sources) // DAY)
    return run(name, write_geotiffs, run.store, plan.area.grid, tiles, bands, {k: v for k, v in tags.items() if v})


def _stack(model: Posterior, plan: Plan, tiles: Tiles, run: CachedRunner) -> dict[str, StoredFile]:
    if (axis := plan.stack) is None:
        return {}
    if not plan.stacks_depths:
        model = at_depth(model, plan.depth)
    elif plan.period:
        model = on_date(model, plan.period.until)
    area, survey = plan.area, plan.survey
    jobs = []
    for n, (tile, (cells, covered)) in enumerate(zip(area.grid.tiles(plan.settings.map.tile), tiles, strict=True), 1):
        for batch in batches(axis, tile):
            name = f"{batch[0] + 1}-tile-{n}"
            if None not in plan.rasters and not plan.stacks_depths:
                rasters = plan.rasters_on(*batch[1])
                (covered,) = run.stored([Job(f"read-covariates-{name}", read_tile_covariates, area, cells, rasters)])
            jobs.append(
                Job(f"krige-stack-{name}", krige_stack, model, axis.name, batch, area, cells, covered, plan.layers)
            )
    stacked = run.stored(jobs)
    bands = describe_bands(plan.layers, survey.name, survey.unit)
    return run("write-netcdf", write_netcdf, run.store, area.grid, axis, stacked, bands, survey.name)


def _predict_targets(model: Posterior, plan: Plan, run: CachedRunner) -> dict[str, StoredFile]:
    if plan.targets is None:
        return {}
    coords, crs = plan.targets.coords, plan.survey.crs
    points = [with_covariates(coords, crs, plan.covariates_on(each.time)) for each in model.change or (model,)]
    columns = run("predict-targets", predict_targets, model, points[-1], points[0], plan.layers)
    return {"predictions.csv": run.derived(predictions_file(run.store, plan.targets, columns), columns)}


def _check(model: Posterior, plan: Plan, run: CachedRunner) -> Check | None:
    if plan.targets is None or plan.targets.observation is None:
        return None
    points = with_covariates(
        plan.targets.coords[plan.targets.measured], plan.survey.crs, plan.covariates_on(model.time)
    )
    return run("check-targets", check_at, model, points, plan.targets.observation, tuple(plan.survey.class_names))


def _simulate(
    model: Posterior, plan: Plan, tiles: Tiles, run: CachedRunner, warnings: list[str]
) -> dict[str, StoredFile]:
    """The zones and the realisations, if either is wanted. Adds to `warnings`."""
    zones, settings, thresholds = plan.zones, plan.settings.map.simulation, plan.layers.thresholds
    if zones is None and not settings.write:
        return {}
    outlines = zones.outlines if zones else ()
    if plan.layers.classes:
        jobs = (
            Job(f"sum-classes-tile-{n}", sum_tile_classes, model, plan.area, *t, outlines)
            for n, t in enumerate(tiles, 1)
        )
        files, columns = {}, run("sum-zones", sum_zone_classes, run.stored(jobs), plan.layers)
    else:
        simulated = run.stored(
            Job(f"simulate-tile-{n}", simulate_tile, model, plan.area, *tile, outlines, thresholds, settings)
            for n, tile in enumerate(tiles, 1)
        )
        files = _write(simulated, "write-realisations", plan, run) if settings.write else {}
        columns = run("sum-zones", sum_zones, simulated, plan.layers, settings.interval) if zones else {}
    if zones is None:
        return files
    warnings.extend(zones.warnings(columns, plan.area))
    return files | run.derived(zones.write(run.store, columns, plan.area.grid.crs), columns)
