"""How exact a change of datum is on this machine. PROJ falls back to a rough one when a grid is not installed."""

import warnings
from functools import lru_cache

import numpy as np
from pyproj import CRS
from pyproj.transformer import AreaOfInterest, TransformerGroup

from krigeflow.survey.positions.crs import crs_label

_UNKNOWN = 200.0  # metres: what old national datums are off by, where PROJ knows no shift at all


@lru_cache(maxsize=32)
def coarse_shift(source: str, target: str, lonlat: tuple[float, float], cell_metres: float) -> str | None:
    """A warning if a better transformation than the one in use needs a missing grid, and it matters at this cell."""
    if CRS(source).datum == CRS(target).datum:
        return None
    with warnings.catch_warnings(action="ignore"):
        # Before PROJ 9.5, an area that is only a point meets no transformation, so none seems to be missing.
        low, high = np.clip(np.add.outer([-1e-3, 1e-3], lonlat), [-180, -90], [180, 90]).tolist()
        group = TransformerGroup(source, target, area_of_interest=AreaOfInterest(*low, *high))
    grids = [grid.short_name for each in group.unavailable_operations for grid in each.grids if not grid.available]
    error = group.transformers[0].accuracy if group.transformers else -1
    error = error if error >= 0 else _UNKNOWN
    if group.best_available or not grids or error < cell_metres / 2:
        return None
    return (
        f"PROJ lacks the datum grid {grids[0]}, so positions converted from {crs_label(source)} to {crs_label(target)} "
        f"may be {error:g} m off, beside a cell of {cell_metres:.3g} m; "
        f"install it with `pyproj sync --file {grids[0]}`."
    )
