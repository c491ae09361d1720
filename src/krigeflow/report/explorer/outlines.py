"""The zones and the mask on a map."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from krigeflow.arrays import Floats
from krigeflow.raster.grid import Grid
from krigeflow.report.summary import number
from krigeflow.survey.positions.crs import reproject

_VERTICES, _ZONES = 40_000, 2000  # the most in a page
_FINEST = 1 / 4000  # of the grid's longer side


@dataclass(frozen=True, eq=False)
class Outline:
    rings: list[Floats]  # in the map's CRS
    lines: tuple[str, ...] = ()  # what a click on it shows, its name first


def mask_outline(mask: str, crs: str | None, grid: Grid) -> list[Outline]:
    """`mask` is hexadecimal WKB, in `crs`."""
    shape = shapely.transform(shapely.from_wkb(mask), lambda points: reproject(points, crs, grid.crs))
    return [Outline(rings) for rings in _simplified([shape], grid)]


def zone_outlines(file: bytes, grid: Grid, unit: str | None, level: float) -> tuple[list[Outline], int]:
    """From `zones.gpkg`; and how many zones it has. `level` is the probability of their intervals."""
    import pyogrio

    with tempfile.TemporaryDirectory(prefix="krigeflow-") as folder:  # GDAL warns of a GeoPackage with no suffix
        (path := Path(folder, "zones.gpkg")).write_bytes(file)
        zones = pyogrio.read_dataframe(path)
    shown = zones.sort_values("cells", ascending=False, kind="stable")[:_ZONES]
    names = next((name for name in zones if zones[name].dtype.kind == "O" and name != "geometry"), None)

    def describe(zone: Any) -> Iterable[str]:
        yield zone[names] if names and isinstance(zone[names], str) else f"Zone {zone['zone']}"
        for name, low, high in (("mean", "low", "high"), ("change", "change_low", "change_high")):
            if high in zone and np.isfinite(zone[high]):
                interval = f"{level:.0%} interval {number(zone[low])} to {number(zone[high], unit)}"
                yield f"{name.capitalize()} {number(zone[name], unit)}; {interval}"
        shares = {
            name: zone[name]
            for name in zone
            if name.startswith("share_") and isinstance(zone[name], float) and "high" not in zone
        }
        yield from (f"{name[6:]}: {share:.0%}" for name, share in shares.items() if share >= 0.005)

    pairs = zip(_simplified(shown.geometry.to_numpy(), grid), shown.to_dict("records"), strict=True)
    return [Outline(rings, tuple(describe(zone))) for rings, zone in pairs], len(zones)


def _simplified(shapes: Any, grid: Grid) -> list[list[Floats]]:
    """The rings of each shape, with as much detail as a page has room for."""
    side = grid.cell * max(grid.width, grid.height)
    tolerance = _FINEST * side
    while True:
        simple = shapely.simplify(shapes, tolerance, preserve_topology=tolerance == _FINEST * side)
        if shapely.get_num_coordinates(simple).sum() <= _VERTICES:
            break
        tolerance *= 2
    # A long edge is curved in the page's projection.
    rings = (shapely.get_rings(shapely.get_parts(shape)) for shape in simple)
    return [[shapely.get_coordinates(ring.segmentize(max(side, ring.length) / 50)) for ring in each] for each in rings]
