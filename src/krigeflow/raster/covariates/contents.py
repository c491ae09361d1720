"""What a band's values are: amounts, the codes of classes, or fill values that its file does not declare."""

from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp
from rasterio.windows import Window

from krigeflow.arrays import Bools, Floats

FILLS = (-2147483648, -2147483647, -999999, -99999, -32768, -32767, -9999, -999, -99, 255, 9999, 32767, 65535, 99999)
_HUGE = 1e19  # no quantity is so large
_ROWS, _WIDEST = 40, 20_000  # of the pixels that are looked at
_FEW, _MOST = 12, 100  # classes
_JUMP = 1 / 8  # of the codes, in their order: the usual step across a class's edge is longer, and an amount's shorter


def some_rows(raster: Any, band: int) -> Floats:
    """Evenly spread over the raster, with NaN for its declared nodata."""
    rows, width = np.unique(np.linspace(0, raster.height - 1, _ROWS).astype(int)), min(raster.width, _WIDEST)
    lefts = np.linspace(0, raster.width - width, len(rows)).astype(int)
    read = [raster.read(band, window=Window(*at, width, 1), masked=True) for at in zip(lefts, rows, strict=True)]
    return np.vstack([each.astype(float).filled(np.nan) for each in read])


def fills_among(values: Floats) -> tuple[float, ...]:
    """The customary fill values that lie well beyond all others."""
    others = values[~are_void(values, FILLS)]
    low, high = (others.min(), others.max()) if others.size else (0, 0)
    return tuple(fill for fill in FILLS if not low - (high - low) / 2 <= fill <= high + (high - low) / 2)


def are_void(values: Floats, fills: tuple[float, ...]) -> Bools:
    """A fill of −9999.9 counts as one of −9999."""
    return np.asarray(~(np.abs(values) < _HUGE) | np.isin(np.trunc(values), fills))


def holds_classes(raster: Any, band: int, rows: Floats) -> bool:
    """By a table of colours or of attributes, or else by its values. `rows` have NaN for every void."""
    side = Path(f"{raster.name}.aux.xml")
    if (
        raster.colorinterp[band - 1] == ColorInterp.palette
        or "flag_values" in raster.tags(band)
        or Path(f"{raster.name}.vat.dbf").is_file()
        or (side.is_file() and any(each in side.read_bytes() for each in (b"<CategoryNames", b'tableType="thematic"')))
    ):
        return True
    codes = np.unique(rows[~np.isnan(rows)])
    if (codes % 1).any() or len(codes) > _MOST or raster.scales[band - 1] != 1:
        return False
    steps = np.abs(np.diff(np.where(np.isnan(rows), np.nan, np.searchsorted(codes, rows))))
    return len(codes) <= _FEW or bool((steps > 0).any() and np.median(steps[steps > 0]) > _JUMP * len(codes))
