"""Linework as a page and a sheet both draw it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.raster.grid import Grid
from krigeflow.report.layers import Layer
from krigeflow.report.linework.geopackage import read_surroundings
from krigeflow.report.linework.tracing import Traced, contours, hatching
from krigeflow.report.map_files import MapFiles

VERTICES = 20_000  # of one kind of line on one map
HATCHING = "hatched: an untested guess, with no like samples nearby"

_HATCHED_CELLS = 90_000
_FINEST, _SHORTEST = 1 / 1500, 1 / 30  # of the grid's longer side: the detail that is kept, and a contour's length
_BARB = 0.3 * np.exp(0.45j * np.array([1, -1]))  # of an arrow, as complex factors


@dataclass(frozen=True)
class Pen:
    group: str  # what a page switches it by
    colour: str
    width: float  # in points
    dashes: tuple[float, ...] = ()
    halo: bool = False  # of white, to show on dark colours too


PENS = {  # in the order of drawing
    "extrapolation": Pen("Extrapolation", "#444444", 0.7, halo=True),
    "plan": Pen("Site plan", "#555555", 0.6, halo=True),
    "contour": Pen("Contours", "#333333", 0.5),
    "heads": Pen("Water table", "#0033cc", 0.9, (4, 2), halo=True),
    "flow": Pen("Water table", "#0033cc", 1.2, halo=True),
    "limit": Pen("Contours", "#000000", 1.6),
    "open": Pen("Open side", "#d4009b", 2.6, (2, 1.5), halo=True),
}


@dataclass(frozen=True, eq=False)
class Linework:
    kind: str  # of the `PENS`
    key: str  # what a legend says of it
    lines: list[Floats]  # in the map's CRS; a point is a line of one vertex
    labels: list[str] = field(default_factory=list)  # of each line, if they have any


def contour_lines(layer: Layer, grid: Grid, limits: Sequence[Limit], vertices: int = VERTICES) -> list[Linework]:
    """At the layer's class breaks, with the limits apart."""
    if layer.name == "class":
        return []
    fixed = [limit.value for limit in limits]
    others = [each for each in layer.legend.breaks if each not in fixed]
    kinds = (("contour", f"contour of the {layer.title.lower()}", others), ("limit", "the limit", fixed))
    return [_labelled(kind, key, contours(layer.cells, grid, levels), grid, vertices) for kind, key, levels in kinds]


def water_table(heads: Traced, arrows: Traced, grid: Grid, date: str, vertices: int = VERTICES) -> list[Linework]:
    barbed = []
    for tail, tip in (np.ascontiguousarray(line).view(complex).ravel() for line in arrows.lines):
        left, right = tip + (tail - tip) * _BARB
        barbed.append(np.array([tail, tip, left, tip, right]).view(float).reshape(-1, 2))
    key = "water table" + f", {date.replace('T', ' ')}" * bool(date)
    return [_labelled("heads", key, heads, grid, vertices), Linework("flow", "direction of flow", barbed)]


def surroundings(files: MapFiles) -> list[Linework]:
    """The hatching, the site plan, the water table and the open sides of a finished map."""
    layers, grid, found = read_surroundings(files), files.grid, []
    if files.record.areas.extrapolated:
        marked = files.raster("extrapolation").overview(_HATCHED_CELLS) > 0
        found.append(Linework("extrapolation", HATCHING, hatching(marked, grid)))
    if "site_plan" in layers:
        shapes, columns = layers["site_plan"]
        lines, kept = _within_budget(shapes, grid, 3 * VERTICES, first=shapely.get_dimensions(shapes) == 0)
        found.append(Linework("plan", "site plan", lines, [(text or "")[:40] for text in columns["text"][kept]]))
    if "heads" in layers and files.record.flow:
        heads, arrows = (Traced([*map(shapely.get_coordinates, layers[n][0])], layers[n][1]) for n in ("heads", "flow"))
        found += water_table(heads, arrows, grid, files.record.flow.date)
    for plume in files.record.plume:
        key = f"no well closes the plume {Limit(plume['side'], plume['limit'])}"
        joined = shapely.line_merge(shapely.MultiLineString(plume["open_side"]))
        found.append(Linework("open", key, [*map(shapely.get_coordinates, shapely.get_parts(joined))]))
    return found


def map_linework(files: MapFiles, lead: Layer, vertices: int = VERTICES) -> list[Linework]:
    """All of a finished map's. The water table's own map has its contours once."""
    is_heads = files.record.flow and files.record.flow.is_own
    around = [each for each in surroundings(files) if not (is_heads and each.kind == "heads")]
    return [*around, *contour_lines(lead, files.grid, files.limits, vertices)]


def in_order(linework: Sequence[Linework]) -> list[Linework]:
    return sorted((each for each in linework if each.lines), key=lambda each: list(PENS).index(each.kind))


def _labelled(kind: str, key: str, traced: Traced, grid: Grid, vertices: int) -> Linework:
    shapes = np.array([shapely.LineString(line) for line in traced.lines], object)
    long = shapely.length(shapes) > _SHORTEST * grid.cell * max(grid.width, grid.height)
    lines, kept = _within_budget(shapes[long], grid, vertices)
    return Linework(kind, key, lines, [f"{value:.12g}" for value in traced.columns["value"][long][kept]])


def _within_budget(shapes: Floats, grid: Grid, vertices: int, first: Bools | bool = False) -> tuple[list[Floats], Ints]:
    """The longest of the simplified shapes, after a few hundred of the `first`; and which they are."""
    simple = shapely.simplify(shapes, _FINEST * grid.cell * max(grid.width, grid.height), preserve_topology=False)
    is_early = first & (np.cumsum(np.broadcast_to(first, len(shapes))) <= 300)
    order = np.argsort(-np.where(is_early, np.inf, shapely.length(simple)), kind="stable")
    counts = shapely.get_num_coordinates(simple[order])
    kept = order[(counts > 0) & (counts.cumsum() <= vertices)]
    return [shapely.get_coordinates(shape) for shape in simple[kept]], kept
