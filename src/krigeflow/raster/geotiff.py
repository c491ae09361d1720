"""Tiles, streamed into cloud-optimised GeoTIFFs."""

import math
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.windows import Window

from krigeflow.arrays import Floats
from krigeflow.compiled.threads import on_threads
from krigeflow.errors import InputError
from krigeflow.progress import Progress
from krigeflow.raster.grid import Grid
from krigeflow.raster.palette import distinct_colours
from krigeflow.raster.tiles import NO_VALUES, Kriged
from krigeflow.store.artifacts import Store, Stored, StoredFile


@dataclass(frozen=True)
class Band:
    description: str
    unit: str | None = None
    averages: bool = True  # an overview may average it; not so a label or an angle
    nodata: float = math.nan
    names: tuple[str, ...] = ()  # of its planes, if it has several
    classes: tuple[tuple[int, str], ...] = ()  # the codes that it holds, and their names

    @property
    def attributes(self) -> dict[str, Any]:
        """CF's."""
        found: dict[str, Any] = {"long_name": self.description} | ({"units": self.unit} if self.unit else {})
        if self.classes:
            found["flag_values"] = np.array([code for code, _ in self.classes], np.uint8)
            found["flag_meanings"] = " ".join(name.replace(" ", "_") for _, name in self.classes)
        return found


def write_geotiffs(
    store: Store, grid: Grid, tiles: tuple[Stored[Kriged], ...], bands: dict[str, Band], tags: dict[str, str]
) -> dict[str, StoredFile]:
    """One file for each band that the tiles hold, by file name. Only one tile is in memory at a time."""
    with tempfile.TemporaryDirectory(prefix="krigeflow-") as folder, rasterio.Env(GDAL_CACHEMAX=256):
        statistics: dict[str, list[Statistics]] = {}
        with ExitStack() as stack:
            files, progress = {}, Progress("join-tiles", len(tiles))
            for kriged in (tile.load() for tile in tiles):
                at = kriged.tile
                for name, planes in kriged.bands.items():
                    values = planes.reshape(-1, at.height, at.width)
                    if name not in files:
                        files[name] = stack.enter_context(_create(Path(folder, name), grid, values, bands[name]))
                        statistics[name] = [Statistics() for _ in values]
                    files[name].write(values, window=Window(at.column, at.row, at.width, at.height))
                    for gathered, plane in zip(statistics[name], values, strict=True):
                        gathered.add(plane[np.isfinite(plane) & (plane != bands[name].nodata)].astype(float))
                progress.advance()
            if not any(first.count for first, *_ in statistics.values()):
                raise InputError(NO_VALUES)
            for name, file in files.items():
                file.update_tags(**tags)
                for number, gathered in enumerate(statistics[name], 1):
                    file.update_tags(number, **gathered.tags(grid))

        progress = Progress("compress", len(files))

        def optimise(name: str) -> StoredFile:
            plain, finished = Path(folder, name), Path(folder, f"{name}.tif")
            resampling = "average" if bands[name].averages else "nearest"
            options = {"compress": "deflate", "level": 1, "predictor": "yes", "bigtiff": "if_safer"}
            rasterio.shutil.copy(plain, finished, driver="COG", resampling=resampling, **options)
            plain.unlink()
            progress.advance()
            with finished.open("rb") as file:
                return StoredFile.of(store, file)

        return dict(zip((f"{name}.tif" for name in files), on_threads(optimise, files), strict=True))


def _create(path: Path, grid: Grid, like: NDArray[Any], band: Band) -> Any:
    file = rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=grid.width,
        height=grid.height,
        count=len(like),
        dtype=like.dtype,
        nodata=band.nodata,
        crs=grid.crs,
        transform=rasterio.Affine(grid.cell, 0, grid.west, 0, -grid.cell, grid.north),
        tiled=True,
        photometric="palette" if band.classes else "minisblack",
        blockxsize=128,
        blockysize=128,
        bigtiff="if_safer",
    )
    for number in file.indexes:
        numbered = band.description + f" {number}" * (len(like) > 1)
        file.set_band_description(number, band.names[number - 1] if band.names else numbered)
        if band.unit:
            file.set_band_unit(number, band.unit)
    if band.classes:
        file.update_tags(1, **{f"CLASS_{code}": name for code, name in band.classes})
        colours = zip(band.classes, distinct_colours(len(band.classes)), strict=True)
        file.write_colormap(1, {code: (*bytes.fromhex(colour[1:]), 255) for (code, _), colour in colours})
    return file


class Statistics:
    """A band's statistics, gathered tile by tile."""

    def __init__(self) -> None:
        self.count, self._low, self._high, self._mean, self._squares = 0, math.inf, -math.inf, 0.0, 0.0

    def add(self, values: Floats) -> None:
        if len(values):
            count, shift = self.count + len(values), values.mean() - self._mean
            self._squares += len(values) * (values.var() + shift**2 * self.count / count)
            self._mean, self.count = self._mean + shift * len(values) / count, count
            self._low, self._high = min(self._low, values.min()), max(self._high, values.max())

    def tags(self, grid: Grid) -> dict[str, str]:
        figures = {
            "MINIMUM": self._low,
            "MAXIMUM": self._high,
            "MEAN": self._mean,
            "STDDEV": math.sqrt(self._squares / max(self.count, 1)),
            "VALID_PERCENT": 100 * self.count / (grid.width * grid.height),
        }
        return {f"STATISTICS_{name}": f"{figure:.10g}" for name, figure in figures.items()}
