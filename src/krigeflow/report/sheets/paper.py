"""A sheet's paper: the frame of the map, with the titles above it and the legend, scale bar and north arrow below."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Polygon, Rectangle
from matplotlib.patheffects import withStroke

from krigeflow.arrays import Floats
from krigeflow.report.figures import png
from krigeflow.report.linework.drawn import Pen

WIDTH = 510.0  # points, which is 180 mm

_DPI, _EDGE, _TITLES, _ROW = 170, 3.0, 36.0, 12.0
_LABEL, _LEGEND, _NOTE = 6.5, 7.5, 6.5  # sizes of type
_BOX = {"boxstyle": "square,pad=0.12", "facecolor": "#ffffffd9", "linewidth": 0}


@dataclass(frozen=True)
class Entry:
    """Of a legend: a swatch, unless it has a marker or a pen."""

    text: str
    colour: str = ""
    marker: str = ""
    edge: str = "k"  # of the marker
    pen: Pen | None = None


def stroke(pen: Pen) -> dict[str, Any]:
    halo = (
        [withStroke(linewidth=pen.width + pen.halo, foreground="#ffffff", alpha=pen.halo_opacity)] if pen.halo else []
    )
    dashes = (0, pen.dashes) if pen.dashes else "solid"
    return {"colors": pen.colour, "linewidths": pen.width, "linestyles": [dashes], "path_effects": halo, "zorder": 2}


class Paper:
    """Both axes count in points from the frame's lower left corner. `map` clips to the frame."""

    def __init__(self, frame: Floats) -> None:
        self.frame = frame
        self._ruler: Any = RendererAgg(1, 1, _DPI)  # type: ignore[no-untyped-call]
        self.figure = Figure(dpi=_DPI)
        self.map: Any = self.figure.add_axes((0, 0, 1, 1))
        self._margins: Any = self.figure.add_axes((0, 0, 1, 1))

    def measure(self, text: str, size: float = _LABEL, weight: str = "normal", **_: str) -> Floats:
        font = FontProperties(size=size, weight=weight)
        width = self._ruler.get_text_width_height_descent(_printable(text), font, ismath=False)[0] * 72 / _DPI
        return np.array([width + 0.3 * size, 1.3 * size])

    def label(self, at: Floats, text: str, leader: tuple[Floats, Floats] | None = None, **style: Any) -> None:
        """A `leader` is drawn if the label lies apart from its site."""
        self.map.text(*at, _printable(text), size=_LABEL, ha="center", va="center", bbox=_BOX, zorder=7, **style)
        if leader and np.hypot(*(leader[0] - leader[1])) > 8:
            self.map.add_collection(LineCollection([leader], **stroke(Pen("", "#000000", 0.4, halo=1))), False)

    def finish(
        self,
        titles: tuple[str, str],
        heading: str,
        classes: Sequence[Entry],
        keys: Sequence[Entry],
        bar: tuple[float, str],
        north: float,
        note: str,
    ) -> None:
        """`bar` has the scale bar's length and its label. `north` is in radians clockwise from the top."""
        margins, top = self._margins, self.frame[1]
        margins.add_patch(Rectangle((0, 0), WIDTH, top, fill=False, linewidth=0.6))
        self._write(0, top + 25, textwrap.shorten(titles[0], 70, placeholder="…"), 12, weight="bold")
        self._write(0, top + 9, titles[1], 9)
        self._write(0, -11, heading, _LEGEND, weight="bold")
        bottom = self._flow(keys, self._flow(classes, -11 - _ROW) - 2)
        self._scale_bar(*bar)
        self._north_arrow(north)
        bottom = min(bottom, -52)
        for line in textwrap.wrap(note, 145):
            self._write(0, bottom, line, _NOTE, color="#444444")
            bottom -= 1.3 * _NOTE
        width, height = WIDTH + 2 * _EDGE, top + _TITLES - bottom
        self.figure.set_size_inches(width / 72, height / 72)
        self.map.set_position((_EDGE / width, -bottom / height, WIDTH / width, top / height))
        self.map.set(xlim=(0, WIDTH), ylim=(0, top), aspect="auto")
        margins.set(xlim=(-_EDGE, WIDTH + _EDGE), ylim=(bottom, top + _TITLES))
        for axes in (self.map, margins):
            axes.set_axis_off()

    def png(self) -> bytes:
        return png(self.map, _DPI)

    def _write(self, x: float, y: float, text: str, size: float, **style: str) -> None:
        self._margins.text(x, y, _printable(text), size=size, va="center", **style)

    def _flow(self, entries: Sequence[Entry], y: float) -> float:
        """In rows, left of the scale bar. Returns the height of the next row."""
        x = 0.0
        for entry in entries:
            if x and x + (17 + self.measure(entry.text, _LEGEND)[0]) > 0.66 * WIDTH:
                x, y = 0.0, y - _ROW
            if entry.pen:
                self._margins.add_collection(LineCollection([[(x, y), (x + 14, y)]], **stroke(entry.pen)), False)
            elif entry.marker:
                self._margins.scatter(x + 7, y, 30, entry.colour, marker=entry.marker, edgecolors=entry.edge)
            else:
                self._margins.add_patch(Rectangle((x, y - 4), 14, 8, facecolor=entry.colour, edgecolor="k", lw=0.3))
            self._write(x + 17, y, entry.text, _LEGEND)
            x += 24 + self.measure(entry.text, _LEGEND)[0]
        return y - _ROW

    def _scale_bar(self, length: float, text: str) -> None:
        start = WIDTH - 36 - length
        for half, colour in enumerate("kw"):
            corner = (start + half * length / 2, -22)
            self._margins.add_patch(Rectangle(corner, length / 2, 4, facecolor=colour, edgecolor="k", lw=0.6))
        self._write(start, -30, "0", _LEGEND, ha="center")
        self._write(start + length + 4, -30, text, _LEGEND, ha="right")

    def _north_arrow(self, turn: float) -> None:
        centre, outline = complex(WIDTH - 14, -27), np.array([9j, 4.5 - 9j, -4j, -4.5 - 9j, 15j])
        *corners, letter = (centre + outline * np.exp(-1j * turn)).view(float).reshape(-1, 2)
        self._margins.add_patch(Polygon(corners, color="k", lw=0))
        self._write(letter[0], letter[1], "N", 9, ha="center", weight="bold")


def _printable(text: str) -> str:
    return "".join(character for character in text if character.isprintable())
