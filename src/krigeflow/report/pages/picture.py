"""A run's leading map as one small image, for Prefect's UI."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from krigeflow.report.explorer.layer_values import read_layers
from krigeflow.report.explorer.view import ground_shape
from krigeflow.report.leading import LAYER_OF, MEDIAN, why_the_median
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.figures import labelled, png, styled

_CELLS = 250_000


def caption(files: MapFiles) -> str:
    return f"The median, since {why_the_median(files.record)}" if files.lead == MEDIAN else "The mean"


def picture(files: MapFiles) -> bytes:
    (layer,), (width, height) = read_layers(files, [LAYER_OF[files.lead]], _CELLS), ground_shape(files.grid)
    legend, classes, title = layer.legend, layer.legend.classes_of(layer.cells), labelled(files.variable, files.unit)
    with styled():
        axes = Figure((6, 4.5), layout="constrained").subplots()
        shown: Any = {"vmin": -0.5, "vmax": len(legend.colours) - 0.5, "extent": (0, width, 0, height)}
        axes.imshow(np.ma.masked_less(classes, 0), ListedColormap(legend.colours), interpolation="nearest", **shown)
        axes.set_axis_off()
        axes.figure.suptitle(caption(files), fontsize="medium")
        patches = [Patch(color=colour) for colour in legend.colours]
        axes.figure.legend(patches[::-1], legend.labels[::-1], title=title, loc="outside right center")
        return png(axes, dpi=110)
