"""What each GeoTIFF says that it holds."""

from dataclasses import replace

from krigeflow.model.local.field import LAYERS
from krigeflow.raster.geotiff import Band
from krigeflow.raster.layers import CHANCES, Layers
from krigeflow.raster.tiles import EXTRAPOLATION, UNMAPPED
from krigeflow.survey.values.kinds import CLASS


def describe_bands(layers: Layers, variable: str, unit: str | None) -> dict[str, Band]:
    bands = {
        name: Band(f"{variable}: {description}", None if name.startswith(("exceed", "below", "rise")) else unit)
        for name, description in layers.descriptions().items()
    }
    bands |= {name: Band(f"local variogram: {name.replace('_', ' ')}", averages=name != "azimuth") for name in LAYERS}
    if layers.classes:
        bands[CLASS] = replace(bands[CLASS], averages=False, nodata=UNMAPPED, classes=layers.classes)
        bands[CHANCES] = replace(bands[CHANCES], names=tuple(name for _, name in layers.classes))
    return bands | {
        "realisations": Band(f"{variable}: realisation", unit),
        "clusters": Band("cluster, from 1", averages=False, nodata=0),
        EXTRAPOLATION: Band("1: far from the samples; 2: unlike covariates; 3: both", averages=False, nodata=UNMAPPED),
    }
