"""What each GeoTIFF says that it holds."""

from krigeflow.model.local.field import LAYERS
from krigeflow.raster.geotiff import Band
from krigeflow.raster.layers import Layers
from krigeflow.raster.tiles import EXTRAPOLATION, UNMAPPED


def describe_bands(layers: Layers, variable: str, unit: str | None) -> dict[str, Band]:
    bands = {
        name: Band(f"{variable}: {description}", None if name.startswith(("exceed", "below", "rise")) else unit)
        for name, description in layers.descriptions().items()
    }
    bands |= {name: Band(f"local variogram: {name.replace('_', ' ')}", averages=name != "azimuth") for name in LAYERS}
    return bands | {
        "realisations": Band(f"{variable}: realisation", unit),
        "clusters": Band("cluster, from 1", averages=False, nodata=0),
        EXTRAPOLATION: Band("1: far from the samples; 2: unlike covariates; 3: both", averages=False, nodata=UNMAPPED),
    }
