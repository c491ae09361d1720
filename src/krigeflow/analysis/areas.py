"""How much of a map is likely past each limit, how much rose or fell, and on how much the mean and the median part."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.leading import is_skewed
from krigeflow.arrays import Bools, Floats
from krigeflow.raster.cell_areas import cell_areas
from krigeflow.raster.grid import Grid
from krigeflow.raster.read_back import Raster
from krigeflow.store.artifacts import StoredFile

# Probabilities of a value past the limit. They are not symmetric, since a place is called safe only on good evidence.
UNLIKELY, LIKELY = 0.1, 0.7
FELL, ROSE = 0.025, 0.975  # probabilities of a rise, at which the change's 95% interval no longer holds zero

Parts = dict[str, Callable[[Floats], Bools]]  # which probabilities belong to each

PARTS_OF_A_LIMIT: Parts = {"likely": lambda p: p > LIKELY, "uncertain": lambda p: (p > UNLIKELY) & (p <= LIKELY)}
PARTS_OF_A_CHANGE: Parts = {"rose": lambda p: p > ROSE, "fell": lambda p: p <= FELL}


def measure_areas(
    rasters: dict[str, StoredFile], grid: Grid, limits: tuple[Limit, ...], classes: tuple[tuple[int, str], ...]
) -> dict[str, Any]:
    """For `run.json`: square metres on the ground, or square map units if there is no CRS."""
    whole = {"mapped": lambda mean, _: np.isfinite(mean), "skewed": is_skewed}
    wanted = {"rise": PARTS_OF_A_CHANGE} | {limit.layer: PARTS_OF_A_LIMIT for limit in limits}
    found = {
        name: _sum_areas([rasters[f"{name}.tif"]], grid, parts)
        for name, parts in wanted.items()
        if f"{name}.tif" in rasters
    }
    extrapolated = _sum_areas([rasters["extrapolation.tif"]], grid, {"extrapolated": lambda marks: marks > 0})
    if classes:
        likeliest = _sum_areas([rasters["class.tif"]], grid, {name: partial(np.equal, code) for code, name in classes})
        return {"mapped": sum(likeliest.values()), "skewed": 0.0, "classes": likeliest} | extrapolated
    return _sum_areas([rasters["prediction.tif"], rasters["median.tif"]], grid, whole) | extrapolated | found


def _sum_areas(files: list[StoredFile], grid: Grid, parts: Any) -> dict[str, float]:
    """Each of the `parts` is given the cells of all the files."""
    totals = dict.fromkeys(parts, 0.0)
    for blocks in zip(*(Raster.stored(file).blocks() for file in files), strict=True):
        tiles, values = zip(*blocks, strict=True)
        of_cells = cell_areas(grid, tiles[0])
        for name, belongs in parts.items():
            totals[name] += float(belongs(*values).sum(axis=1) @ of_cells)
    return totals
