"""`report.html` of a map: the answers first, then a map to explore, then the evidence."""

from pathlib import PurePath
from typing import Any

from krigeflow.analysis.check import Check
from krigeflow.analysis.variance_shares import structure_names
from krigeflow.arrays import Bools
from krigeflow.posterior.posterior import Posterior
from krigeflow.raster.area import MapArea
from krigeflow.raster.stack import StackAxis
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.report.explorer.frames import stack_frames
from krigeflow.report.explorer.layer_values import (
    PAGE_CELLS,
    figure_names,
    layer_names,
    lead_notes,
    read_figures,
    read_layers,
)
from krigeflow.report.explorer.map_data import MapData, Packer, thinning_notes
from krigeflow.report.explorer.markers import histories
from krigeflow.report.explorer.outlines import Outline, mask_outline, zone_outlines
from krigeflow.report.explorer.static_maps import StaticMaps
from krigeflow.report.layers import distance_layer
from krigeflow.report.linework.drawn import map_linework
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages import answers
from krigeflow.report.pages.chapters import Chapter
from krigeflow.report.pages.compliance import is_count, readings_unit
from krigeflow.report.pages.downloads import downloads
from krigeflow.report.pages.evidence import evidence_charts
from krigeflow.report.pages.flow import flow_answer, flow_table
from krigeflow.report.pages.profiles import Profiles
from krigeflow.report.pages.templating import render
from krigeflow.report.pages.variograms import semivariance_unit
from krigeflow.report.sites import drawn_sites
from krigeflow.report.spelling import with_trends_in_words
from krigeflow.report.summary import describe_ageing, why_errors_differ
from krigeflow.survey.positions.crs import metres_per_unit
from krigeflow.survey.record import Survey


def map_page(
    files: MapFiles,
    model: Posterior,
    placed: Posterior,
    survey: Survey,
    readings: Survey,
    suspect: Bools,
    profiles: Survey | None,
    area: MapArea,
    stack: StackAxis | None,
    check: Check | None,
    covariates: tuple[str, ...],
    heads: MapFiles | None,
    **facts: Any,
) -> str:
    """`model` is as it was fitted, and `placed` as it was mapped. `survey` is the mapped part of the `readings`, and
    `suspect` marks some of those. With depths, the readings are those near the map's, and `profiles` has all."""
    cells = PAGE_CELLS // (3 if stack else 1)
    shown, run = _map_data(files, survey, readings, suspect, area, cells), files.record
    read = shown.sites if readings.product is None else with_trends_in_words(files.sites, readings_unit(files))
    chapter, of_frames = Chapter.of(files), profiles if profiles and stack and stack.name == DEPTH else readings
    found = [
        *(plume.answer for plume in chapter.plumes),
        *(answers.of_a_limit(files, each, read) for each in files.limits),
    ]
    if "rise.tif" in files.names:
        found.append(answers.of_the_change(files, read))
    found += [*answers.of_the_classes(files), *answers.of_free_product(files), *answers.of_the_record(files, read)]
    found += filter(None, [flow_answer(files)])
    return render(
        "map",
        chapters=[chapter],
        flow=flow_table(files),
        files=files,
        downloads=[downloads(files)],
        run=run,
        sources=[PurePath(source.path).name for source in survey.sources],
        answers=found,
        warnings=[warning for warning in run.warnings if warning not in files.limit_warnings],
        ageing=describe_ageing(run.time) if run.time else None,
        still=[(shown, StaticMaps.of(shown))],
        data=_packed(files, shown, stack, of_frames, heads or (files if run.flow else None), PAGE_CELLS - cells),
        model=model,
        profiles=profiles and Profiles.of(placed, profiles, files),
        structure_names=structure_names,
        charts=evidence_charts(model, survey, check, covariates),
        why_errors_differ=why_errors_differ(run),
        sill_unit=semivariance_unit(model.model, survey.unit),
        metres=metres_per_unit(survey.crs, survey.coords) if survey.crs else None,
        **facts,
    )


def _packed(
    files: MapFiles, shown: MapData, stack: StackAxis | None, readings: Survey, heads: MapFiles | None, cells: int
) -> str:
    packer = Packer()
    if stack is None:
        return packer.packed({"runs": [{"label": "", "maps": [packer.add(shown)]}]})
    frames = zip(stack.labels, stack_frames(files, stack, shown, readings, heads, cells), strict=True)
    runs = [{"label": label, "maps": [packer.add(frame)]} for label, frame in frames]
    return packer.packed(
        {"runs": runs, "axis": {"title": stack.title, "shown": stack.shown, "isTime": stack.name == TIME}}
    )


def _map_data(files: MapFiles, survey: Survey, readings: Survey, suspect: Bools, area: MapArea, cells: int) -> MapData:
    names, grid = layer_names(files), files.grid
    cells //= len(names + figure_names(files)) + 1
    layers = read_layers(files, names, cells)
    sites, count = drawn_sites(files.sites, readings, suspect, files.limits, grid.crs)
    outlines, notes = _outlines(files, area)
    return MapData(
        variable=files.variable,
        grid=grid,
        layers=[*layers, distance_layer(layers[0], grid, survey)],
        sites=with_trends_in_words(sites, readings_unit(files)),
        figures=read_figures(files, cells),
        histories=None if is_count(files) or files.class_names else histories(readings, sites),
        round_start=files.record.round_start,
        outlines=outlines,
        notes=[*thinning_notes(layers[0], grid, len(sites), count), *notes],
        linework=map_linework(files, layers),
        lead_notes=lead_notes(files),
    )


def _outlines(files: MapFiles, area: MapArea) -> tuple[dict[str, list[Outline]], list[str]]:
    """By title; and a note if some are left out."""
    outlines, notes, settings = {}, [], files.settings
    if settings.mask and area.mask:
        outlines["Mask"] = mask_outline(area.mask, area.crs, area.grid)
    if "zones.gpkg" in files.names:
        zones = files.folder.read(files.names["zones.gpkg"])
        outlines["Zones"], count = zone_outlines(zones, area.grid, files.unit, settings.simulation.interval)
        if count > len(outlines["Zones"]):
            notes.append(f"The largest {len(outlines['Zones']):,} of the {count:,} zones are drawn.")
    return outlines, notes
