"""What all charts share: their style, a colour scale for skewed data, and their way into a page."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from krigeflow.arrays import Floats

# Okabe and Ito's colours, which readers with any common colour blindness tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")
_STYLE: Any = {
    "text.parse_math": False,  # a survey's "$x$" is text, not a formula
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 8),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
_CLASSES = 12
_drawing = threading.Lock()  # matplotlib's settings are global


@contextmanager
def styled() -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        yield


def panels(columns: int, rows: int = 1, height: float = 3.2) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(10, height * rows), layout="tight")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return buffer.getvalue()


def equal_area_classes(values: Floats) -> BoundaryNorm | None:
    """Each colour covers about as many values as the next, so a few high ones cannot wash out the rest."""
    values = values[np.isfinite(values)]
    if not len(values) or not np.ptp(values):
        return None
    edges = np.quantile(values, np.linspace(0, 1, _CLASSES + 1))
    if len(np.unique(edges)) < _CLASSES / 2:  # mostly one value
        edges = np.quantile(np.unique(values), np.linspace(0, 1, _CLASSES + 1))
    for digits in range(2, 17):
        rounded = np.unique([float(f"{edge:.{digits}g}") for edge in edges])
        if len(rounded) == len(np.unique(edges)):
            break
    return BoundaryNorm(rounded, 256, clip=True)


def labelled(name: str, unit: str | None) -> str:
    """Short enough for an axis."""
    text = f"{name} ({unit})" if unit and unit not in name else name
    return "".join(character for character in text if character.isprintable())[:60]
