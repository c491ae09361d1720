"""A map on the grid of another raster."""

import math

from krigeflow.errors import InputError
from krigeflow.raster.opening import crs_of, open_raster, variables_of
from krigeflow.raster.settings import MapSettings


def with_grid_like(settings: MapSettings, assumed_crs: str | None) -> MapSettings:
    """The raster gives the CRS, and the cell and the bounds unless those are set."""
    if (path := settings.like) is None:
        return settings
    with open_raster(path, variables_of(path)[0]) as raster:
        crs, (width, height), edges = crs_of(path, raster) or assumed_crs, raster.res, raster.bounds
        if not raster.transform.is_rectilinear or not (settings.cell or math.isclose(width, height, rel_tol=1e-5)):
            raise InputError(f"The cells of {path} are not square and north-up; give --cell, or --bounds and --cell.")
    if settings.crs not in (None, crs):
        raise InputError(f"{path} gives the map its CRS; drop --out-crs, or --like.")
    bounds = edges.left, min(edges.bottom, edges.top), edges.right, max(edges.bottom, edges.top)
    if not settings.cell:  # or a rounded height would add a row
        bounds = edges.left, bounds[3] - round((bounds[3] - bounds[1]) / width) * width, edges.right, bounds[3]
    return settings.but(like=None, crs=crs, cell=settings.cell or width, bounds=settings.bounds or bounds)
