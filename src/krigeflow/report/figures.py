"""What all charts share: their style, their size, and their way into a page."""

import io
import threading
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

_STYLE: Any = {
    "text.parse_math": False,  # a survey's "$x$" is text, not a formula
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
_MARGINS = {"left": 0.21, "right": 0.96, "bottom": 0.15, "top": 0.91}  # fixed, since finding them draws a chart twice
_drawing = threading.Lock()  # matplotlib's settings are global


@contextmanager
def styled() -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        yield


def panel(width: float = 4.4, height: float = 3.2) -> Any:
    """The axes of a chart that can be read on a phone."""
    axes = Figure(figsize=(width, height)).subplots(gridspec_kw=_MARGINS)
    axes.locator_params(nbins=5)
    return axes


def png(axes: Any, dpi: int = 150) -> bytes:
    """Flat colours compress as well by their runs alone, and sooner."""
    axes.figure.set_dpi(dpi)
    canvas, buffer = FigureCanvasAgg(axes.figure), io.BytesIO()
    canvas.draw()  # type: ignore[no-untyped-call]
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
    image.save(buffer, "png", dpi=(dpi, dpi), compress_type=zlib.Z_RLE)
    return buffer.getvalue()


def labelled(name: str, unit: str | None) -> str:
    """Short enough for an axis."""
    text = f"{name[:36]} ({unit})" if unit and unit not in name else name
    return "".join(character for character in text if character.isprintable())[:50]
