"""The sheets of a finished map: its leading layer, and the chance of passing each limit."""

from krigeflow.analysis.leading import LAYER_OF
from krigeflow.analysis.site_table import newest_by_site
from krigeflow.arrays import Bools
from krigeflow.report.explorer.layer_values import read_layers
from krigeflow.report.linework.drawn import map_linework
from krigeflow.report.linework.geopackage import TRACED_CELLS
from krigeflow.report.map_files import MapFiles
from krigeflow.report.sheets.sheet import MOST_SITES, Sheet
from krigeflow.report.sites import thinned, with_names
from krigeflow.report.spelling import spell_period, with_unit
from krigeflow.survey.record import Survey


def map_sheets(files: MapFiles, readings: Survey, suspect: Bools) -> dict[str, Sheet]:
    """By file name."""
    names, grid = [LAYER_OF[files.lead], *(limit.layer for limit in files.limits)], files.grid
    sites = newest_by_site(readings, suspect, files.limits, grid.crs)
    count, sites = len(sites), with_names(thinned(sites, MOST_SITES), readings)
    lead, *chances = read_layers(files, names, TRACED_CELLS)
    linework = map_linework(files, [lead])
    titles = [files.variable + f" ({files.unit})" * bool(files.unit)]
    titles += [f"{files.variable}: the chance of a value {with_unit(str(limit), files.unit)}" for limit in files.limits]
    drawn = [
        linework,
        *[[each for each in linework if each.kind in ("extrapolation", "plan", "flow", "open")]] * len(chances),
    ]
    return {
        f"{layer.name}.png": Sheet(
            title, spell_period(files), grid, layer, sites, own, files.record.round_start, of_sites=count
        )
        for title, layer, own in zip(titles, [lead, *chances], drawn, strict=True)
    }
