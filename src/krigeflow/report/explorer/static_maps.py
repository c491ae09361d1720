"""The maps that stand in without scripts and in print: an image of the cells, under shapes for the rest."""

import io
from dataclasses import dataclass
from typing import Self

import numpy as np
from PIL import Image

from krigeflow.arrays import Floats
from krigeflow.raster.grid import round_cell
from krigeflow.report.explorer.map_data import MapData
from krigeflow.report.explorer.markers import site_classes
from krigeflow.report.layers import Layer
from krigeflow.report.sites import thinned
from krigeflow.report.units import length_unit
from krigeflow.report.view import ground_shape, in_grid

_SIDE = 1000  # the longer one, in the shapes' units
_SITES = 1000


@dataclass(frozen=True)
class StaticMaps:
    """What the static maps of one grid share."""

    width: int
    height: int
    sites: list[tuple[int, int, str, bool, bool]]  # x, y, the prediction's colour, censored, suspect
    radius: float
    outlines: str  # an SVG path
    hatching: str  # likewise
    bar: float  # the length of the scale bar, in percent of the width
    bar_label: str

    @classmethod
    def of(cls, shown: MapData) -> Self:
        ground, sites, prediction = ground_shape(shown.grid), thinned(shown.sites, _SITES), shown.layers[0]
        size = np.maximum(_SIDE * ground / ground.max(), 1)

        def placed(points: Floats) -> list[list[int]]:
            return (np.nan_to_num(in_grid(shown.grid, points)).clip(-9, 9) * size).round().astype(int).tolist()  # type: ignore[no-any-return]

        colours = np.array([*prediction.legend.colours, "#fff"])[site_classes(sites, prediction)].tolist()
        marks = zip(placed(sites[["x", "y"]].to_numpy(float)), colours, sites.censored, sites.suspect, strict=True)
        rings = [placed(ring) for each in shown.outlines.values() for outline in each for ring in outline.rings]
        strokes = [placed(line) for each in shown.linework if each.kind == "extrapolation" for line in each.lines]
        length = round_cell(ground[0] / 2.5)
        unit, metres = length_unit(length, shown.grid.crs)
        return cls(
            width=round(size[0]),
            height=round(size[1]),
            sites=[(x, y, colour, censored == "yes", suspect == "yes") for (x, y), colour, censored, suspect in marks],
            radius=round(float(np.clip(110 / np.sqrt(max(len(sites), 1)), 4, 11)), 1),
            outlines=_path(rings),
            hatching=_path(strokes),
            bar=round(100 * length / ground[0], 2),
            bar_label=f"{length / metres:g} {unit}",
        )


def _path(lines: list[list[list[int]]]) -> str:
    return "".join("M" + " ".join(f"{x},{y}" for x, y in line) for line in lines)


def classes_png(layer: Layer) -> bytes:
    """A pixel for each cell. Nodata is transparent."""
    image, buffer = Image.fromarray((layer.legend.classes_of(layer.cells) + 1).astype(np.uint8)), io.BytesIO()
    image.putpalette(bytes.fromhex("ffffff" + "".join(colour[1:] for colour in layer.legend.colours)))
    image.save(buffer, "png", transparency=0)
    return buffer.getvalue()
