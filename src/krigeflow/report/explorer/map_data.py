"""One map with all that a page shows of it, and the packing of a page's maps for `static/unpack.js`."""

import base64
import json
import re
import zlib
from dataclasses import asdict, dataclass, field
from typing import Any
from urllib.parse import quote

import numpy as np

from krigeflow.analysis.areas import LIKELY, UNLIKELY
from krigeflow.analysis.compliance.limits import limits_in
from krigeflow.analysis.site_table import SiteTable
from krigeflow.arrays import Floats
from krigeflow.raster.grid import Grid
from krigeflow.report.explorer.markers import History, site_classes, spell_reading
from krigeflow.report.explorer.outlines import Outline
from krigeflow.report.layers import Layer
from krigeflow.report.linework.drawn import PENS, Linework, in_order
from krigeflow.report.sites import is_too_coarse
from krigeflow.report.view import View

_STEPS = 1000  # in each colour class, to which a cell's value is rounded

Unpacked = tuple[dict[str, Any], bytes]  # the content and the cells that a page holds


@dataclass(frozen=True, eq=False)
class MapData:
    variable: str
    grid: Grid
    layers: list[Layer]  # the leading one first
    sites: SiteTable  # with a column `trend`, in words
    figures: list[Layer] = field(default_factory=list)  # that only a click shows
    histories: list[History] | None = None  # of the sites
    round_start: str = ""  # a site whose newest reading is older gets a dashed outline
    outlines: dict[str, list[Outline]] = field(default_factory=dict)  # by title
    notes: list[str] = field(default_factory=list)  # of what was thinned
    lead_notes: list[str] = field(default_factory=list)  # why the median leads, or cannot
    date: str = ""
    linework: list[Linework] = field(default_factory=list)
    report: str | None = None  # a link to the page that has the histories


class Packer:
    """Gathers maps. The cells, views and lines that several of them share are kept once."""

    def __init__(self) -> None:
        self._views: dict[Grid, View] = {}
        self._offsets: dict[bytes, int] = {}
        self._size = 0
        self._added: dict[Linework, int] = {}
        self._linework: dict[str, int] = {}  # their numbers, by their JSON

    def add(self, shown: MapData) -> dict[str, Any]:
        """Returns the map's description, for the content that is given to `packed`."""
        number = self._view(shown.grid)
        view, sites, limits = self._views[shown.grid], shown.sites, limits_in(shown.sites)
        return {
            "variable": shown.variable,
            "date": shown.date,
            "view": number,
            "limits": [
                {"side": each.side, "value": each.value, "layer": each.layer, "isCoarse": is_too_coarse(sites, each)}
                for each in limits
            ],
            "layers": [
                self.add_layer(each) | {"siteClasses": site_classes(sites, each).tolist()} for each in shown.layers
            ],
            "figures": [self.add_layer(each) for each in shown.figures],
            "sites": {
                "name": sites.site.tolist(),
                "place": _rounded(view.in_box(sites[["x", "y"]].to_numpy(float))),
                "reading": [spell_reading(site) for site in sites.itertuples()],
                "product": list(sites.get("product", ())),
                "date": sites.date.tolist(),
                "count": sites.readings.tolist(),
                "censored": (sites.censored == "yes").tolist(),
                "suspect": (sites.suspect == "yes").tolist(),
                "old": ((sites.date != "") & (sites.date < shown.round_start)).tolist(),
                "answers": sites[[limit.column for limit in limits]].to_numpy().tolist(),
                "trend": sites.trend.tolist(),
                "history": shown.histories,
            },
            "outlines": {
                title: [{"rings": [_rounded(view.in_box(r)) for r in one.rings], "lines": one.lines} for one in each]
                for title, each in shown.outlines.items()
            },
            "linework": [self._lines(each, view) for each in in_order(shown.linework)],
            "notes": shown.notes,
            "leadNotes": shown.lead_notes,
            "report": shown.report and quote(shown.report),
        }

    def add_again(self, described: dict[str, Any], grid: Grid, page: Unpacked) -> dict[str, Any]:
        """Like `add`, for a map that `unpack` has read from another page."""
        again: dict[str, Any] = {"view": self._view(grid)}
        again |= {key: [self.add_layer_again(each, page) for each in described[key]] for key in ("layers", "figures")}
        return described | again | {"linework": [self._number(page[0]["linework"][n]) for n in described["linework"]]}

    def add_layer(self, layer: Layer) -> dict[str, Any]:
        edges, cells = _edges(layer), layer.cells
        offset = self._offset(_encoded(layer, edges))
        described = {name: getattr(layer, name) for name in ("name", "title", "heading", "note", "unit")}
        described |= {"colours": layer.legend.colours, "labels": layer.legend.labels, "edges": edges.tolist()}
        return described | {"offset": offset, "rows": len(cells), "columns": cells.shape[1]}

    def add_layer_again(self, described: dict[str, Any], page: Unpacked) -> dict[str, Any]:
        start, size = described["offset"], 2 * described["rows"] * described["columns"]
        return described | {"offset": self._offset(page[1][start : start + size])}

    def packed(self, content: dict[str, Any]) -> str:
        """Base 64 of the deflated bytes of: a line of JSON, then the layers' cells."""
        views = [view.describe() for view in self._views.values()]
        shared: dict[str, Any] = {"views": views, "steps": _STEPS, "linework": [*map(json.loads, self._linework)]}
        shared["doubtful"] = UNLIKELY, LIKELY
        line = json.dumps(content | shared, separators=(",", ":"), allow_nan=False)
        return base64.b64encode(zlib.compress(b"".join([line.encode(), b"\n", *self._offsets]))).decode()

    def _view(self, grid: Grid) -> int:
        if grid not in self._views:
            self._views[grid] = View.of(grid)
        return list(self._views).index(grid)

    def _offset(self, data: bytes) -> int:
        if data not in self._offsets:
            self._offsets[data], self._size = self._size, self._size + len(data)
        return self._offsets[data]

    def _lines(self, linework: Linework, view: View) -> int:
        if linework not in self._added:
            points = np.array(_rounded(view.in_box(np.vstack(linework.lines)))).round(4)
            lines = [each.tolist() for each in np.split(points, np.cumsum([*map(len, linework.lines)])[:-1])]
            pen = asdict(PENS[linework.kind]) | {"haloOpacity": PENS[linework.kind].halo_opacity}
            self._added[linework] = self._number(vars(linework) | {"lines": lines, "pen": pen})
        return self._added[linework]

    def _number(self, linework: dict[str, Any]) -> int:
        return self._linework.setdefault(json.dumps(linework), len(self._linework))


def unpack(page: str) -> Unpacked:
    """Nothing if it is damaged."""
    found = re.search(r'id="data">([^<]*)<', page)
    try:
        line, _, cells = zlib.decompress(base64.b64decode(found[1] if found else "")).partition(b"\n")
        return json.loads(line), cells
    except (ValueError, zlib.error):
        return {}, b""


def _edges(layer: Layer) -> Floats:
    """Those of the classes, narrowed to the layer's values."""
    known = layer.cells[np.isfinite(layer.cells)]
    return np.array([-np.inf, *layer.legend.breaks, np.inf]).clip(
        *((known.min(), known.max()) if len(known) else (0, 0))
    )


def _encoded(layer: Layer, edges: Floats) -> bytes:
    """0 for nodata, or else 1 + the class × (`_STEPS` + 1) + the step within it. So no rounding changes a colour.

    Each code is stored as its difference from the one before, all low bytes first, which deflates to about a half.
    """
    cells = layer.cells.ravel()
    classes = layer.legend.classes_of(cells)
    low, width = edges[classes], np.diff(edges)[classes]
    steps = np.round(_STEPS * (cells - low) / np.where(width > 0, width, 1))
    codes = np.where(classes < 0, 0, 1 + classes * (_STEPS + 1) + steps).astype("<u2")
    return np.diff(codes, prepend=codes.dtype.type(0)).view(np.uint8).reshape(-1, 2).T.tobytes()


def _rounded(places: Floats) -> list[list[float]]:
    """A place that has no image in the plane is put far outside the box."""
    return np.nan_to_num(places, nan=1e3, posinf=1e3, neginf=1e3).round(6).tolist()  # type: ignore[no-any-return]


def thinning_notes(shown: Layer, grid: Grid, sites: int, of_sites: int) -> list[str]:
    merged = round(grid.width / shown.cells.shape[1])
    notes = {
        f"To keep the page small, each cell here is the mean of about {merged} × {merged} cells of the GeoTIFFs, "
        "so a narrow peak can be lost. Areas are measured on the GeoTIFFs.": shown.cells.size
        < grid.width * grid.height,
        f"{sites:,} of the {of_sites:,} sites are drawn: the suspects, those farthest past a limit, and a random "
        "choice of the others.": 0 < sites < of_sites,
    }
    return [note for note, holds in notes.items() if holds]
