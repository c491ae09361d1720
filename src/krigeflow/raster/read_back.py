"""Reading a finished GeoTIFF back, from the store or from a published run, without holding it whole."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import rasterio
from rasterio.enums import Resampling

from krigeflow.arrays import Floats
from krigeflow.raster.grid import Tile
from krigeflow.store.artifacts import StoredFile
from krigeflow.store.files import Folder


@dataclass(frozen=True)
class Raster:
    """A band of a file. Nodata reads as NaN."""

    folder: Folder
    name: str
    band: int = 1

    @classmethod
    def stored(cls, file: StoredFile) -> Self:
        return cls(file.store.folder, file.name)

    def overview(self, most: int) -> Floats:
        """In at most so many cells, each the mean of those that it covers; for whole numbers, one of them."""
        with self._open() as file:
            step = math.ceil(math.sqrt(file.width * file.height / most))
            resampling = Resampling.average if np.dtype(file.dtypes[0]).kind == "f" else Resampling.nearest
            shape = (math.ceil(file.height / step), math.ceil(file.width / step))
            return _with_nan(file.read(self.band, out_shape=shape, resampling=resampling, masked=True))

    def blocks(self) -> Iterator[tuple[Tile, Floats]]:
        with self._open() as file:
            for _, at in file.block_windows(1):
                yield (
                    Tile(at.row_off, at.col_off, at.height, at.width),
                    _with_nan(file.read(self.band, window=at, masked=True)),
                )

    def extremes(self) -> tuple[float, float]:
        """Of all cells, so also of a peak that an overview averages away."""
        with self._open() as file:
            return float(file.tags(1)["STATISTICS_MINIMUM"]), float(file.tags(1)["STATISTICS_MAXIMUM"])

    def _open(self) -> Any:
        opener = None if self.folder.is_local else self.folder.fs
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):  # it has no sidecars, and a store is large
            return rasterio.open(self.folder.path(self.name), opener=opener)


def _with_nan(values: Any) -> Floats:
    return np.asarray(values.astype(float).filled(np.nan))
