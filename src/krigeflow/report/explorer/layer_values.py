"""The layers of a finished map, read for a page."""

from dataclasses import replace
from functools import reduce

import numpy as np

from krigeflow.analysis.leading import LAYER_OF, MEAN, MEDIAN
from krigeflow.raster.layers import CHANCES, INTERVAL
from krigeflow.report.colours.breaks import CLASSES, Classes, round_breaks
from krigeflow.report.layers import Layer
from krigeflow.report.map_files import MapFiles
from krigeflow.report.spelling import spell_date
from krigeflow.report.summary import why_the_median

PAGE_CELLS = 2_400_000  # in all the layers of a page, which then take about 5 MB at most
_CHANCES = 12  # of the classes that cover most
_LAYER_CELLS = 500_000  # more would not show on a screen


def layer_names(files: MapFiles, brief: bool = False, lead: str | None = None) -> list[str]:
    """The leading one first. `brief` leaves out what only a report shows, and `lead` replaces the map's own."""
    if files.class_names:
        areas = files.record.areas.of("classes")
        widest = sorted(files.chances, key=lambda layer: -areas[files.chances[layer]])[: 0 if brief else _CHANCES]
        return ["class", *(layer for layer in files.chances if layer in widest)]
    names = [LAYER_OF[each] for each in dict.fromkeys([lead or files.lead, files.lead, MEAN])]
    names += ["std", *(limit.layer for limit in files.limits), "change", "rise"]
    if not brief:
        has_clusters = "clusters.tif" in files.names and files.raster("clusters").extremes()[1] > 1
        names += ["change_std", *["clusters"] * has_clusters]
    return [name for name in names if f"{name}.tif" in files.names]


def read_layers(files: MapFiles, names: list[str], cells: int, classes: Classes | None = None) -> list[Layer]:
    """With at most so many `cells` in each. Any `classes` take the place of the map's own."""
    classes = files.record.classes | (classes or {})
    layers = []
    for name in names:
        values = files.raster(name).overview(min(cells, _LAYER_CELLS))
        if files.class_names:
            layers.append(Layer.of_classes(name, values, files.class_names))
            continue
        own = classes if name in classes else {name: round_breaks(values.ravel(), CLASSES)}
        layer = Layer.of(name, values, own, files.limits, files.unit, "median" in names, files.record.survey.kind)
        if name == "change":
            dates = " to ".join(spell_date(each or "") for each in (files.record.since, files.date))
            layer = replace(layer, title=f"{layer.title}, {dates}")
        layers.append(layer)
    return layers


def figure_names(files: MapFiles) -> list[str]:
    """What a click gives beside the layers: the ends of the 95% interval, or the chance of the likeliest class."""
    return [name for name in (*INTERVAL, CHANCES) if f"{name}.tif" in files.names]


def read_figures(files: MapFiles, cells: int) -> list[Layer]:
    """On the cells that `read_layers` gives."""
    most = min(cells, _LAYER_CELLS)
    if files.class_names:
        highest = reduce(np.maximum, (files.raster(each).overview(most) for each in files.chances))
        return [Layer.of_figures(CHANCES, highest, "%")]
    return [Layer.of_figures(name, files.raster(name).overview(most), "") for name in figure_names(files)]


def lead_notes(files: MapFiles, lead: str | None = None) -> list[str]:
    """Which of the mean and the median a page opens with, and why. See `layer_names` for `lead`."""
    if files.lead == MEDIAN:
        why = f"{why_the_median(files.record)}: a small chance of a very high value lifts it"
        if lead == MEAN:
            return [f"For the likely value on this map, see the median, because {why}."]
        return [f"This map leads with the median, the likely value, because {why}."]
    if lead == MEDIAN and "median.tif" not in files.names:
        return ["This map shows the mean, since the release that made it wrote no median."]
    return []
