"""A small picture of a survey's sites, alone or on a map."""

import io
from typing import Any

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from krigeflow.analysis.site_table import newest_by_site
from krigeflow.arrays import Floats
from krigeflow.observations.decades import span_decades
from krigeflow.observations.normal import Normal
from krigeflow.raster.grid import Bounds
from krigeflow.report.colours.breaks import CLASSES, round_breaks
from krigeflow.report.colours.decades import decade_breaks
from krigeflow.report.colours.legends import legend_of
from krigeflow.report.figures import labelled, styled
from krigeflow.report.sites import thinned
from krigeflow.survey.record import Survey

_MOST_SITES = 3000


def sketch(survey: Survey, title: str, under: tuple[Floats, Bounds] | None = None) -> bytes:
    """A PNG of each site's newest reading. `under` is a map's cells and its edges."""
    sites = thinned(newest_by_site(survey, np.zeros(len(survey.values), bool), (), survey.crs), _MOST_SITES)
    values = np.append(sites.value, [] if under is None else under[0])
    spans_decades = span_decades(Normal.of(survey.values), few=False)
    breaks = decade_breaks(survey, np.nanmax(values), (), False) if spans_decades else round_breaks(values, CLASSES)
    legend = legend_of("prediction", {"prediction": breaks}, ())
    count = len(legend.colours)
    colours: Any = {"cmap": ListedColormap(legend.colours), "norm": BoundaryNorm(np.arange(count + 1) - 0.5, count)}
    with styled():
        axes = (figure := Figure(figsize=(4.6, 3.8), layout="constrained")).subplots()
        if under is not None:
            cells, (west, south, east, north) = np.ma.masked_less(legend.classes_of(under[0]), 0), under[1]
            axes.imshow(cells, extent=(west, east, south, north), **colours)
        size = float(np.clip(3000 / len(sites), 3, 30))
        style = {"edgecolors": "k" if under is None else "w", "linewidths": 0.5 * (size > 5)} | colours
        for sign, marker in (("", "o"), ("<", "v"), (">", "^")):
            own = sites[sites.sign == sign]
            drawn = axes.scatter(own.x, own.y, size, legend.classes_of(own.value.to_numpy()), marker=marker, **style)
        bar = figure.colorbar(drawn, label=labelled(survey.name, survey.unit), shrink=0.9)
        bar.set_ticks(list(np.arange(count - 1) + 0.5), labels=[f"{each:.12g}" for each in legend.breaks])
        bar.minorticks_off()
        axes.set_title(title + "; ▼ is a non-detect" * bool((sites.sign == "<").any()))
        axes.set_aspect("equal", "datalim")
        axes.locator_params(nbins=3)
        axes.ticklabel_format(style="plain")
        axes.tick_params("y", labelrotation=90)
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=130)
    return buffer.getvalue()
