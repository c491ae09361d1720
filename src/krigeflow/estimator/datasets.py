"""A grid's maps as an xarray Dataset."""

import numpy as np
import rioxarray  # noqa: F401  (gives every Dataset its `.rio`)
import xarray as xr
from rasterio import Affine

from krigeflow.estimator.grids import Gridded
from krigeflow.estimator.training import Training
from krigeflow.raster.bands import describe_bands
from krigeflow.readings.places import DEPTH


def as_dataset(gridded: Gridded, training: Training) -> xr.Dataset:
    """North is up, and each variable has the name, the type and the nodata value of the command's raster."""
    grid, survey, axes = gridded.area.grid, training.survey, gridded.slices.coordinates
    further = {name: len(values) for name, values in axes.items() if np.ndim(values)}
    plane = {
        "y": grid.north - (np.arange(grid.height) + 0.5) * grid.cell,
        "x": grid.west + (np.arange(grid.width) + 0.5) * grid.cell,
    }
    described, variables = describe_bands(gridded.layers, survey.name, survey.unit), {}
    for name, values in gridded.bands.items():
        band, is_label = described[name], values.dtype.kind != "f"
        variables[name] = xr.Variable(
            (*further, *["label"] * bool(band.names), *plane),
            values.reshape(*further.values(), *values.shape[1:]),
            band.attributes | ({"_FillValue": values.dtype.type(band.nodata)} if is_label else {}),
            encoding={} if is_label else {"_FillValue": values.dtype.type(np.nan)},
        )
    labels = {"label": list(survey.class_names.values())} if survey.class_names else {}
    maps = xr.Dataset(variables, axes | labels | plane, {"Conventions": "CF-1.8", "title": survey.name})
    if DEPTH in axes and training.is_of_a_survey:
        maps[DEPTH].attrs = {"units": "m", "positive": "down"}
    if grid.crs is not None:
        maps.rio.write_crs(grid.crs, inplace=True).rio.write_coordinate_system(inplace=True)
    maps.rio.write_transform(Affine(grid.cell, 0, grid.west, 0, -grid.cell, grid.north), inplace=True)
    return maps
