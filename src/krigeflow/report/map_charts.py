"""The charts that show places."""

from typing import Any

import numpy as np
import rasterio
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from krigeflow.arrays import Floats, subsample
from krigeflow.modelling.model import Model
from krigeflow.raster.grid import Grid, round_cell
from krigeflow.report.figures import COLOURS, equal_area_classes, labelled, panels, png, styled
from krigeflow.report.summary import number
from krigeflow.store.artifacts import StoredFile
from krigeflow.survey.positions.crs import is_geographic, metres_per_unit
from krigeflow.survey.record import Survey

_PIXELS = 600
_POINTS = 8000
_METRES_PER_DEGREE = 111_195


def maps(files: dict[str, StoredFile], grid: Grid, survey: Survey) -> Figure:
    west, south, east, north = grid.bounds
    figure, axes = panels(2, height=_height(grid.height / grid.width))
    layers = (("prediction.tif", "Prediction", "viridis"), ("std.tif", "Error (standard deviation)", "magma"))
    for axis, (name, title, colours) in zip(axes, layers, strict=True):
        values = _overview(files[name])
        image = axis.imshow(values, colours, equal_area_classes(values), extent=(west, east, south, north))
        _colour_bar(image, survey)
        _frame(axis, title, grid.crs)
    return figure


def picture(prediction: StoredFile, grid: Grid, survey: Survey) -> bytes:
    """The prediction alone, as a small PNG."""
    west, south, east, north = grid.bounds
    with styled():
        figure, values = Figure((5, _height(grid.height / grid.width)), layout="constrained"), _overview(prediction)
        axis = figure.subplots()
        _colour_bar(
            axis.imshow(values, "viridis", equal_area_classes(values), extent=(west, east, south, north)), survey
        )
        _frame(axis, "Prediction", grid.crs)
        return png(figure)


def change(files: dict[str, StoredFile], grid: Grid, survey: Survey) -> Figure:
    west, south, east, north = grid.bounds
    figure, (left, right) = panels(2, height=_height(grid.height / grid.width))
    shown = {"cmap": "RdBu_r", "extent": (west, east, south, north)}
    values = _overview(files["change.tif"])
    reach = float(np.abs(np.nan_to_num(values)).max()) or 1.0
    _colour_bar(left.imshow(values, vmin=-reach, vmax=reach, **shown), survey)
    figure.colorbar(right.imshow(_overview(files["rise.tif"]), vmin=0, vmax=1, **shown), shrink=0.85)
    _frame(left, "Change", grid.crs)
    _frame(right, "Probability of a rise", grid.crs)
    return figure


def samples_and_clusters(model: Model, every: Survey, survey: Survey) -> Figure:
    """`survey` is the part of `every` reading that is drawn."""
    width, height = np.ptp(survey.coords, axis=0)
    figure, (left, right) = panels(2, height=_height(height / (width or height)))
    shown = subsample(len(survey.values), _POINTS)
    size, values = float(np.clip(5000 / len(shown), 2, 28)), survey.values[shown]
    _colour_bar(left.scatter(*survey.coords[shown].T, size, values, norm=equal_area_classes(values), lw=0), survey)
    if len(dropped := model.members[0].dropped[:_POINTS]):
        left.scatter(*every.coords[dropped].T, 70, "none", edgecolors=COLOURS[5], label="dropped as an outlier")
        left.legend(loc="upper left")
    _frame(left, "Samples" + f" ({len(shown):,} shown)" * (len(shown) < len(survey.values)), survey.crs)

    surface = model.zoned.surface
    shown = subsample(len(surface.labels), _POINTS)
    for k in range(len(surface.variograms)):
        inside = surface.residuals.coords[shown][surface.labels[shown] == k]
        right.scatter(*inside.T, size, COLOURS[k % 8], marker="os^Dv"[k % 5], lw=0, label=f"cluster {k + 1}")
    if len(surface.variograms) <= len(COLOURS):
        right.legend(loc="upper left", markerscale=(25 / size) ** 0.5)
    _frame(right, "Clusters", survey.crs)
    return figure


def _height(aspect: float) -> float:
    return float(np.clip(3.8 * aspect + 0.7, 2.8, 5.6))


def _overview(file: StoredFile) -> Floats:
    with file.open() as source, rasterio.MemoryFile(source.read()) as memory, memory.open() as raster:
        step = max(max(raster.shape) / _PIXELS, 1)
        return np.asarray(raster.read(1, out_shape=tuple(max(round(side / step), 1) for side in raster.shape)), float)


def _colour_bar(image: Any, survey: Survey) -> None:
    label, ticks = labelled(survey.name, survey.unit), getattr(image.norm, "boundaries", None)
    image.axes.figure.colorbar(image, label=label, shrink=0.85, ticks=ticks, format=lambda tick, _: number(tick))


def _frame(axis: Any, title: str, crs: str | None) -> None:
    """A title, sparse ticks and a scale bar."""
    axis.set_title(title)
    axis.set_aspect("equal", adjustable="datalim" if axis.collections else "box")
    axis.xaxis.set_major_locator(MaxNLocator(3))
    axis.yaxis.set_major_locator(MaxNLocator(4))
    metres = metres_per_unit(crs)
    if is_geographic(crs):
        shrink = np.cos(np.radians(np.mean(axis.get_ylim())))
        metres = _METRES_PER_DEGREE * shrink
        axis.set_aspect(1 / shrink)
    length = round_cell(np.ptp(axis.get_xlim()) * metres / 3)
    text = f"{length:g} map units" if crs is None else f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    bar = AnchoredSizeBar(axis.transData, length / metres, text, "lower right", pad=0.3, sep=3)
    bar.patch.set(alpha=0.8, linewidth=0)
    axis.add_artist(bar)
