"""The maps of a stack, as the frames of a page's slider."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from krigeflow.arrays import Bools
from krigeflow.raster.netcdf import STACK_FILE, read_stack
from krigeflow.raster.stack import StackAxis
from krigeflow.readings.places import TIME
from krigeflow.readings.rounds import as_date, spell_day
from krigeflow.report.explorer.layers import Layer
from krigeflow.report.explorer.map_data import MapData, thinning_notes
from krigeflow.report.map_files import MapFiles
from krigeflow.report.sites import MOST_DRAWN, newest_by_site, thinned
from krigeflow.survey.record import Survey

_SITES = 30_000  # on all the frames of a page


def _read_by_then(readings: Survey, span: tuple[float, float]) -> Bools:
    assert readings.dates is not None
    return np.asarray(readings.dates <= as_date(span[1]))


# For each axis: the readings from which a frame's sites are drawn.
READINGS_OF_A_FRAME: dict[str, Callable[[Survey, tuple[float, float]], Bools]] = {TIME: _read_by_then}


def stack_frames(files: MapFiles, axis: StackAxis, shown: MapData, readings: Survey, cells: int) -> Iterator[MapData]:
    """`shown` is the report's own map, which stands among them and gives all their colours. They share the `cells`."""
    layers = [each for each in shown.layers if each.name.startswith(("median", "prediction", "exceed", "below"))]
    layers += [each for each in shown.layers if each.name == "std"]
    most = cells // (len(layers) * len(axis.values))
    planes = [_planes(files, layer, most) for layer in layers]
    for number, (span, *own) in enumerate(zip(axis.spans, *planes, strict=True)):
        if number == axis.shown:
            yield shown
            continue
        known = readings.without(~READINGS_OF_A_FRAME[axis.name](readings, span), "of another map")
        every_site = newest_by_site(known, np.zeros(len(known.values), bool), files.limits, files.grid.crs)
        sites = thinned(every_site, min(_SITES // len(axis.values), MOST_DRAWN))
        rows = sites.row.to_numpy()
        dates = "" if known.dates is None else [str(each).removesuffix("T00:00:00") for each in known.dates[rows]]
        yield replace(
            shown,
            layers=own,
            sites=sites.assign(site=known.site_names(rows), date=dates, trend=""),
            histories=None,
            round_start=spell_day(span[0]) if axis.name == TIME else shown.round_start,
            notes=thinning_notes(own[0], files.grid, len(sites), len(every_site)),
        )


def _planes(files: MapFiles, layer: Layer, most: int) -> list[Layer]:
    with files.folder.open(files.names[STACK_FILE]) as stored:
        return [replace(layer, cells=cells) for cells in read_stack(stored, layer.name, most)]
