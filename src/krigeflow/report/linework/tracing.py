"""Contours and arrows of flow, from a map's cells. The cells cover the whole grid, but may be fewer than its own."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator

from krigeflow.arrays import Bools, Floats
from krigeflow.raster.grid import Grid, round_cell
from krigeflow.report.view import cell_centres, ground_shape

_HEAD_CONTOURS, _ARROWS = 8, 40
_ARROW = 0.45  # of the distance between two of them
_STROKES = 36  # of a hatching, along the longer side of the grid


@dataclass(frozen=True, eq=False)
class Traced:
    lines: list[Floats]  # in the map's CRS
    columns: dict[str, Floats]  # with an entry for each line


def contours(cells: Floats, grid: Grid, levels: Iterable[float]) -> Traced:
    if min(cells.shape) < 2:
        return Traced([], {"value": np.empty(0)})
    x, y = cell_centres(grid, cells.shape).reshape(*cells.shape, 2).transpose(2, 0, 1)
    generator = contour_generator(x, y, np.ma.masked_invalid(cells), line_type="Separate")
    found = [(level, np.asarray(line)) for level in levels for line in generator.lines(level)]
    return Traced([line for _, line in found], {"value": np.array([level for level, _ in found], float)})


def head_contours(cells: Floats, grid: Grid) -> Traced:
    """At equal steps, so that closer lines mean a steeper water table."""
    low, high = np.nanmin(cells), np.nanmax(cells)
    if not high - low > 1e-6 * abs(high):
        return contours(cells, grid, ())
    step = round_cell(1.8 * (high - low) / _HEAD_CONTOURS)
    return contours(cells, grid, (float(f"{n * step:.12g}") for n in np.arange(np.ceil(low / step), high / step)))


def flow_arrows(cells: Floats, grid: Grid) -> Traced:
    """Each runs down the slope across its own stretch of the water table. All are equally long on the ground."""
    height, width = cells.shape
    sides = ground_shape(grid) / (width, height)
    apart = np.sqrt(np.isfinite(cells).sum() * sides.prod() / _ARROWS)
    across, down = np.maximum(np.round(apart / sides / 4), 1).astype(int)
    rows, columns = np.mgrid[2 * down : height - down : 4 * down, 2 * across : width - across : 4 * across].reshape(
        2, -1
    )
    falls = np.column_stack(
        [
            (cells[rows, columns - across] - cells[rows, columns + across]) / (2 * across * sides[0]),
            (cells[rows + down, columns] - cells[rows - down, columns]) / (2 * down * sides[1]),
        ]
    )
    kept = (gradients := np.hypot(*falls.T)) > 0
    middles, falls = cell_centres(grid, cells.shape)[(rows * width + columns)[kept]], falls[kept]
    to_map = grid.cell * np.array([grid.width, grid.height]) / ground_shape(grid)
    halves = falls / gradients[kept, None] * _ARROW * apart / 2 * to_map
    described = {"azimuth": np.degrees(np.arctan2(*falls.T)) % 360, "gradient": gradients[kept]}
    return Traced(list(np.stack([middles - halves, middles + halves], axis=1)), described)


def hatching(marked: Bools, grid: Grid) -> list[Floats]:
    """Diagonal strokes over the marked cells of an overview."""
    (height, width), strokes = marked.shape, []
    corner, cell = np.array([grid.west, grid.north]), grid.cell * np.array([grid.width / width, -grid.height / height])
    for offset in range(1 - height, width, -(-max(height, width) // _STROKES)):
        ends = np.flatnonzero(np.diff(marked.diagonal(offset), prepend=False, append=False)).reshape(-1, 2, 1)
        strokes += list(corner + cell * (ends + np.array([max(offset, 0), max(-offset, 0)])))
    return strokes
