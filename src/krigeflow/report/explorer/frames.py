"""The maps of a stack, as the frames of a page's slider."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from krigeflow.analysis.site_table import newest_by_site, within_depths
from krigeflow.arrays import Bools, Floats
from krigeflow.raster.netcdf import STACK_FILE, read_coordinates, read_stack
from krigeflow.raster.stack import StackAxis
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.readings.rounds import as_date, spell_day
from krigeflow.report.explorer.map_data import MapData, thinning_notes
from krigeflow.report.layers import Layer
from krigeflow.report.linework.drawn import Linework, contour_lines, open_sides, water_table
from krigeflow.report.linework.tracing import flow_arrows, head_contours
from krigeflow.report.map_files import MapFiles
from krigeflow.report.sites import MOST_DRAWN, thinned, with_names
from krigeflow.survey.record import Survey

_SITES, _VERTICES = 30_000, 100_000  # on all the frames of a page


def _read_by_then(readings: Survey, span: tuple[float, float]) -> Bools:
    assert readings.dates is not None
    return np.asarray(readings.dates <= as_date(span[1]))


# For each axis: the readings from which a frame's sites are drawn.
READINGS_OF_A_FRAME: dict[str, Callable[[Survey, tuple[float, float]], Bools]] = {
    TIME: _read_by_then,
    DEPTH: within_depths,
}


def stack_frames(
    files: MapFiles, axis: StackAxis, shown: MapData, readings: Survey, heads: MapFiles | None, cells: int
) -> Iterator[MapData]:
    """`shown` is the report's own map, which stands among them and gives all their colours. They share the `cells`."""
    layers = [
        each
        for each in shown.layers
        if each.name.startswith(("class", "median", "prediction", "exceed", "below", "std"))
    ]
    most, vertices = cells // (len(layers + shown.figures) * len(axis.values)), _VERTICES // len(axis.values)
    planes = [[replace(layer, cells=each) for each in _planes(files, layer.name, most)] for layer in layers]
    planes += [
        [Layer.of_figures(figure.name, each, figure.unit) for each in _planes(files, figure.name, most)]
        for figure in shown.figures
    ]
    tables = _water_tables(heads, axis, shown, most, vertices)
    for number, (span, *own) in enumerate(zip(axis.spans, *planes, strict=True)):
        if number == axis.shown:
            yield shown
            continue
        known = readings.without(~READINGS_OF_A_FRAME[axis.name](readings, span), "of another map")
        every_site = newest_by_site(known, np.zeros(len(known.values), bool), files.limits, files.grid.crs)
        sites = thinned(every_site, min(_SITES // len(axis.values), MOST_DRAWN))
        plan = [each for each in shown.linework if each.kind in ("extrapolation", "plan")]
        yield replace(
            shown,
            layers=own[: len(layers)],
            figures=own[len(layers) :],
            sites=with_names(sites, known),
            histories=None,
            round_start=spell_day(span[0]) if axis.name == TIME else shown.round_start,
            notes=thinning_notes(own[0], files.grid, len(sites), len(every_site)),
            linework=[
                *plan,
                *tables[number],
                *open_sides(files, number),
                *contour_lines(own, files.grid, files.limits, vertices),
            ],
        )


def _planes(files: MapFiles, layer: str, most: int) -> list[Floats]:
    with files.folder.open(files.names[STACK_FILE]) as stored:
        return list(read_stack(stored, layer, most))


def _water_tables(
    heads: MapFiles | None, axis: StackAxis, shown: MapData, most: int, vertices: int
) -> list[list[Linework]]:
    """For each frame, that of the heads' nearest round; or else the report's own, for all."""
    own, seconds = [each for each in shown.linework if each.kind in ("heads", "flow")], None
    if heads and axis.name == TIME and STACK_FILE in heads.names:
        with heads.folder.open(heads.names[STACK_FILE]) as stored:
            seconds = read_coordinates(stored, TIME)
    if heads is None or seconds is None:
        return [own] * len(axis.values)
    grid, planes, tables = heads.grid, _planes(heads, "prediction", most), []
    for number in np.abs(np.subtract.outer(axis.coordinates, seconds)).argmin(axis=1):
        cells, date = planes[number], str(np.datetime64(int(seconds[number]), "s"))[:10]
        lines = water_table(head_contours(cells, grid), flow_arrows(cells, grid), grid, date, vertices)
        tables.append([each for each in lines if any(each.kind == other.kind for other in own)])
    return tables
