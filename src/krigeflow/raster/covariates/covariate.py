"""A covariate: one band of a raster."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from rasterio.windows import Window

from krigeflow.arrays import Floats
from krigeflow.errors import InputError, listed
from krigeflow.raster.covariates.contents import are_void, fills_among, holds_classes, some_rows
from krigeflow.raster.extent import Extent
from krigeflow.raster.opening import crs_of, fingerprint, open_raster, variables_of
from krigeflow.survey.files.rasters import raster_files, split_band

_MOST = 300


@dataclass(frozen=True)
class Covariate:
    path: str
    variable: str | None  # of a NetCDF file that has several
    band: int
    sha256: str
    size: int
    extent: Extent
    name: str
    is_class: bool
    fills: tuple[float, ...]

    def is_called(self, name: str) -> bool:
        """By its whole name, by its band's, or by its file's without the suffix."""
        file, band = split_band(self.name)
        return name in (self.name, band or PurePosixPath(file).stem)

    def pixels(self, raster: Any, window: Window) -> Floats:
        """NaN where it has no value."""
        found = raster.read(self.band, window=window, masked=True).astype(float).filled(np.nan)
        found[are_void(found, self.fills)] = np.nan
        return np.asarray(found * raster.scales[self.band - 1] + raster.offsets[self.band - 1])


def find_covariates(amounts: Iterable[str], classes: Iterable[str], assumed_crs: str | None) -> tuple[Covariate, ...]:
    """Each path is a folder, a file, or `FILE#2` or `FILE#name` for one band. A raster with no CRS is in `assumed_crs`.

    The `amounts` may turn out to be classes too.
    """
    found: dict[tuple[str, str | None, int], Covariate] = {}
    for given, is_class in (*((each, False) for each in amounts), *((each, True) for each in classes)):
        path, band = split_band(given)
        for each in (each for file in raster_files(path) for each in _in_file(file, band, assumed_crs)):
            found[each.path, each.variable, each.band] = replace(each, is_class=is_class or each.is_class)
    if len(found) > _MOST:
        raise InputError(f"There are {len(found):,} covariates, over the limit of {_MOST}; leave some out.")
    names = [each.name for each in found.values()]
    return tuple(
        replace(each, name=f"{PurePosixPath(each.path).parent.name}/" * (names.count(each.name) > 1) + each.name)
        for each in found.values()
    )


def _in_file(path: str, wanted: str | None, assumed_crs: str | None) -> Iterator[Covariate]:
    bands: list[tuple[str | None, int, str, int]] = []  # with its name, and the number of its variable's bands
    for variable in variables_of(path):
        with open_raster(path, variable) as raster:
            names = [raster.tags(n).get("NETCDF_VARNAME") or raster.descriptions[n - 1] for n in raster.indexes]
            for band, name in enumerate(names, 1):
                layers = raster.count if raster.driver == "netCDF" else 1
                bands.append((variable, band, name if name and (names.count(name) == 1 or layers > 1) else "", layers))
    chosen = [(n, *each) for n, each in enumerate(bands, 1) if wanted in (None, str(n), each[2])]
    if not chosen:
        offered = listed(list(dict.fromkeys(each[2] or str(n) for n, each in enumerate(bands, 1))))
        raise InputError(f"{path} has no band {wanted}; name one of {offered}, as in --covariate {path}#1.")
    known = fingerprint(path)
    for number, variable, band, name, layers in chosen:
        if layers > 1 and wanted != str(number):
            raise InputError(f"{path} has {layers} layers of {name}; name one by its number, as in {path}#{number}.")
        label = PurePosixPath(path).name + f"#{name if name and layers == 1 else number}" * (len(bands) > 1)
        with open_raster(path, variable) as raster:
            fills = fills_among(rows := some_rows(raster, band))
            is_class = holds_classes(raster, band, np.where(are_void(rows, fills), np.nan, rows))
            extent = Extent.of(raster, crs_of(path, raster) or assumed_crs)
            yield Covariate(path, variable, band, *known, extent, label, is_class, fills)
