"""Linework as a page and a sheet both draw it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.leading import LAYER_OF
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
    halo: float = 0  # how much wider a white line under it is, to show it on dark colours too

    @property
    def halo_opacity(self) -> float:
        """A narrow one lets the map show through."""
        return 1 if self.halo > 1 else 0.65


PENS = {  # in the order of drawing
    "extrapolation": Pen("Extrapolation", "#444444", 0.7, halo=1),
    "plan": Pen("Site plan", "#555555", 0.6, halo=1),
    "contour": Pen("Contours", "#333333", 0.5),
    "heads": Pen("Water table", "#0033cc", 0.9, (4, 2), halo=1),
    "flow": Pen("Water table", "#0033cc", 1.3, halo=2.2),
    "limit": Pen("Contours", "#000000", 1.6),
    "open": Pen("Open side", "#d4009b", 2.6, (2, 1.5), halo=1),
}


@dataclass(frozen=True, eq=False)
class Linework:
    kind: str  # of the `PENS`
    key: str  # what a legend says of it
    lines: list[Floats]  # in the map's CRS; a point is a line of one vertex
    labels: list[str] = field(default_factory=list)  # of each line, if they have any
    layer: str = ""  # whose contours they are


def contour_lines(
    layers: Sequence[Layer], grid: Grid, limits: Sequence[Limit], vertices: int = VERTICES
) -> Iterator[Linework]:
    """Those of the median and of the mean, each at its class breaks, with the limits apart."""
    fixed = [limit.value for limit in limits]
    for layer in (each for each in layers if each.name in LAYER_OF.values()):
        others, title = [each for each in layer.legend.breaks if each not in fixed], layer.title.lower()
        kinds = (("contour", f"contour of the {title}", others), ("limit", f"the {title} at the limit", fixed))
        for kind, key, levels in kinds:
            yield replace(_labelled(kind, key, contours(layer.cells, grid, levels), grid, vertices), layer=layer.name)


def water_table(heads: Traced, arrows: Traced, grid: Grid, date: str, vertices: int = VERTICES) -> list[Linework]:
    barbed = []
    for tail, tip in (np.ascontiguousarray(line).view(complex).ravel() for line in arrows.lines):
        left, right = tip + (tail - tip) * _BARB
        barbed.append(np.array([tail, tip, left, tip, right]).view(float).reshape(-1, 2))
    key = "water table" + f", {date.replace('T', ' ')}" * bool(date)
    return [_labelled("heads", key, heads, grid, vertices), Linework("flow", "direction of flow", barbed)]


def surroundings(files: MapFiles) -> list[Linework]:
    """The hatching, the site plan, the water table and the open sides of a finished map."""
    layers, grid, found = read_surroundings(files), files.grid, hatched(files)
    if "site_plan" in layers:
        shapes, columns = layers["site_plan"]
        lines, kept = _within_budget(shapes, grid, 3 * VERTICES, first=shapely.get_dimensions(shapes) == 0)
        found.append(Linework("plan", "site plan", lines, [(text or "")[:40] for text in columns["text"][kept]]))
    if "heads" in layers and files.record.flow:
        heads, arrows = (Traced([*map(shapely.get_coordinates, layers[n][0])], layers[n][1]) for n in ("heads", "flow"))
        found += water_table(heads, arrows, grid, files.record.flow.date)
    return [*found, *open_sides(files)]


def hatched(files: MapFiles) -> list[Linework]:
    if not files.record.areas.extrapolated:
        return []
    marked = files.raster("extrapolation").overview(_HATCHED_CELLS) > 0
    return [Linework("extrapolation", HATCHING, hatching(marked, files.grid))]


def open_sides(files: MapFiles, earlier: int | None = None) -> Iterator[Linework]:
    """Of each plume in the last round, or else in the one with an `earlier` number."""
    for plume in files.record.plume:
        key = f"no well closes the plume {Limit(plume['side'], plume['limit'])}"
        if earlier is None:
            joined = shapely.line_merge(shapely.MultiLineString(plume["open_side"]))
        else:
            joined = shapely.from_wkt(plume["open_sides"][earlier])
        yield Linework("open", key, [*map(shapely.get_coordinates, shapely.get_parts(joined))])


def map_linework(files: MapFiles, layers: Sequence[Layer], vertices: int = VERTICES) -> list[Linework]:
    """All of a finished map's. The water table's own map has its contours once."""
    is_heads = files.record.flow and files.record.flow.is_own
    around = [each for each in surroundings(files) if not (is_heads and each.kind == "heads")]
    return [*around, *contour_lines(layers, files.grid, files.limits, vertices)]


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
