"""A covariate: one band of a raster."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from rasterio.windows import Window

from krigeflow.arrays import Dates, Floats
from krigeflow.errors import InputError, listed
from krigeflow.raster.covariates.contents import are_void, fills_among, holds_classes, some_rows
from krigeflow.raster.covariates.time_axis import dates_of, step_on
from krigeflow.raster.extent import Extent
from krigeflow.raster.opening import crs_of, fingerprint, open_raster, variables_of
from krigeflow.readings.rounds import as_date
from krigeflow.survey.files.dated import exists, files_for, is_dated, path_on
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
    pattern: str | None = None  # of its files, if each date has one
    dates: tuple[int, ...] = ()  # of its bands in seconds, if it has a time axis

    @property
    def is_dated(self) -> bool:
        return bool(self.pattern or self.dates)

    def on(self, time: float | None) -> "Covariate":
        """Its raster of a time in days. The band is 0 if there is none."""
        if not self.is_dated or time is None:
            return replace(self, band=0) if self.is_dated else self
        own = self
        if self.pattern:
            if not exists(path := path_on(self.pattern, as_date(time))):
                return replace(self, path=path, band=0, sha256="")
            with open_raster(path, self.variable) as raster:
                if raster.count < self.band:
                    raise InputError(f"{path} has no band {self.band}, unlike {self.path}; save it like the others.")
                extent, dates = Extent.of(raster, crs_of(path, raster) or self.extent.crs), _seconds(raster, path)
            digest, size = fingerprint(path)
            own = replace(self, path=path, sha256=digest, size=size, extent=extent, dates=dates)
        if not own.dates:
            return own
        step = step_on(np.array(own.dates, "datetime64[s]"), as_date(time))
        return replace(own, band=0 if step is None else step + 1, dates=own.dates[:1])

    def is_called(self, name: str) -> bool:
        """By its whole name, by its band's, or by its file's without the suffix."""
        file, band = split_band(self.name)
        return name in (self.name, band or PurePosixPath(file).stem)

    def pixels(self, raster: Any, window: Window) -> Floats:
        """NaN where it has no value."""
        found = raster.read(self.band, window=window, masked=True).astype(float).filled(np.nan)
        found[are_void(found, self.fills)] = np.nan
        return np.asarray(found * raster.scales[self.band - 1] + raster.offsets[self.band - 1])


ByDate = dict[float | None, tuple[Covariate, ...]]  # by the time in days; by None alone if they are the same at all


def by_date(covariates: tuple[Covariate, ...], times: Iterable[float | None]) -> ByDate:
    if not any(each.is_dated for each in covariates):
        return {None: covariates}
    return {time: tuple(each.on(time) for each in covariates) for time in times}


def find_covariates(
    amounts: Iterable[str], classes: Iterable[str], assumed_crs: str | None, dates: Dates | None = None
) -> tuple[Covariate, ...]:
    """Each path is a folder, a file, or `FILE#2` or `FILE#name` for one band. A raster with no CRS is in `assumed_crs`.

    The `amounts` may turn out to be classes too. Of a path with a date in it, the newest file of the `dates` shows
    what all hold.
    """
    found: dict[tuple[str, str | None, int], Covariate] = {}
    for given, is_class in (*((each, False) for each in amounts), *((each, True) for each in classes)):
        path, band = split_band(given)
        files = (
            files_for(path, np.array([], "M8[s]") if dates is None else dates)[-1:]
            if is_dated(path)
            else raster_files(path)
        )
        for each in (each for file in files for each in _in_file(file, band, assumed_crs)):
            if is_dated(path):
                label = PurePosixPath(path).parent.name or PurePosixPath(path).name
                each = replace(each, pattern=path, name=label + each.name.removeprefix(PurePosixPath(each.path).name))
            if is_class and each.is_dated:
                raise InputError(f"{given} changes with the date, which only amounts may; give it to --covariate.")
            is_of_classes = (is_class or each.is_class) and not each.is_dated
            found[each.pattern or each.path, each.variable, each.band] = replace(each, is_class=is_of_classes)
    if len(found) > _MOST:
        raise InputError(f"There are {len(found):,} covariates, over the limit of {_MOST}; leave some out.")
    names = [each.name for each in found.values()]
    return tuple(
        replace(each, name=f"{PurePosixPath(each.path).parent.name}/" * (names.count(each.name) > 1) + each.name)
        for each in found.values()
    )


def _seconds(raster: Any, path: str) -> tuple[int, ...]:
    return () if (dates := dates_of(raster, path)) is None else tuple(dates.astype(np.int64).tolist())


def _in_file(path: str, wanted: str | None, assumed_crs: str | None) -> Iterator[Covariate]:
    bands: list[tuple[str | None, int, str, int]] = []  # with its name, and the number of its variable's bands
    for variable in variables_of(path):
        with open_raster(path, variable) as raster:
            descriptions = raster.descriptions
            names = [raster.tags(n).get("NETCDF_VARNAME") or descriptions[n - 1] for n in raster.indexes]
            for band, name in enumerate(names, 1):
                layers = raster.count if raster.driver == "netCDF" else 1
                bands.append((variable, band, name if name and (layers > 1 or names.count(name) == 1) else "", layers))
    chosen = [(n, *each) for n, each in enumerate(bands, 1) if wanted in (None, str(n), each[2])]
    if not chosen:
        offered = listed(list(dict.fromkeys(each[2] or str(n) for n, each in enumerate(bands, 1))))
        raise InputError(f"{path} has no band {wanted}; name one of {offered}, as in --covariate {path}#1.")
    known = fingerprint(path)
    for number, variable, band, name, layers in chosen:
        if (is_whole := layers > 1 and wanted != str(number)) and band > 1:
            continue
        label = PurePosixPath(path).name + f"#{name if name and (layers == 1 or is_whole) else number}" * (
            len(bands) > 1
        )
        with open_raster(path, variable) as raster:
            if not (dates := _seconds(raster, path) if is_whole else ()) and is_whole:
                raise InputError(
                    f"{path} has {layers} layers of {name}; name one by its number, as in {path}#{number}."
                )
            fills = fills_among(rows := some_rows(raster, band))
            is_class = holds_classes(raster, band, np.where(are_void(rows, fills), np.nan, rows))
            extent = Extent.of(raster, crs_of(path, raster) or assumed_crs)
            yield Covariate(path, variable, band, *known, extent, label, is_class, fills, dates=dates)
