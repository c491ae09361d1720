"""Files in, one survey out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from warnings import warn

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.survey.files.sources import PathLike, Source, find_sources
from krigeflow.survey.formats.registry import read_table
from krigeflow.survey.positions.coordinates import read_positions
from krigeflow.survey.positions.crs import WGS84, crs_label, is_geographic, local_projection, reproject
from krigeflow.survey.positions.placement import choose_crs, screen_far_positions
from krigeflow.survey.record import ColumnsRead, Survey
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import LOCAL, ReadingSettings
from krigeflow.survey.table import Table
from krigeflow.survey.text.names import key
from krigeflow.survey.values.measurements import Measurements, read_measurements


def read_survey(
    path_or_paths: PathLike | Iterable[PathLike],
    *,
    value: str | int | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    crs: str | int | None = None,
    missing: float | str | Sequence[float | str] = (),
    sheet: str | int | None = None,
    layer: str | None = None,
    **other_reading_settings: Any,
) -> Survey:
    """Read a file, several files or a folder as one survey.

    Columns are given by name or by number from 1. Those that are not given are found by their usual names.

    Args:
        path_or_paths: a file or a folder, or a list of them; local, or on S3.
        value: the column of measurements.
        x: the column of eastings or longitudes.
        y: the column of northings or latitudes.
        crs: the CRS of files that state none, such as "EPSG:28992", or "local" for a site grid.
        missing: further codes that mean a missing value.
        sheet: the sheet of a workbook.
        layer: the layer of a GeoPackage or zip.
        other_reading_settings: any other of the `reading` settings, such as `decimal=","`.

    Returns:
        The survey. `coords` are planar, in the CRS `crs`, and `values` has a number for each. `censored` marks the
        values that were given as a limit, `notes` lists the rows that were dropped or changed, and `summary()` gives
        what `krigeflow inspect --json` prints.

    Raises:
        ValueError: if a file cannot be read, or can be read in two ways. The message names the setting that decides.

    Example:
        >>> survey = read_survey("data/meuse.csv", value="zinc", crs="EPSG:28992")
        >>> survey.coords.shape, float(survey.values.max())
        ((155, 2), 1839.0)
    """
    given = {"value": value, "x": x, "y": y, "crs": crs, "missing": missing, "sheet": sheet, "layer": layer}
    settings = ReadingSettings.parse(given | other_reading_settings)
    survey = ingest(find_sources(path_or_paths, settings), settings)
    for warning in survey.warnings:
        warn(warning, KrigeflowWarning, stacklevel=2)
    return survey


@dataclass(frozen=True, eq=False)
class SurveyFile:
    """Every row of one file; the log says which of them are usable."""

    source: Source
    coords: Floats
    measured: Measurements
    columns_read: ColumnsRead
    log: RowLog


def ingest(sources: Sequence[Source], settings: ReadingSettings) -> Survey:
    """The survey in `sources`. Warnings go into the record, so that they survive caching."""
    return join([read_file(source, read_table(source.path, settings), settings) for source in sources], settings)


def join(files: list[SurveyFile], settings: ReadingSettings) -> Survey:
    disagreements = check_agreement(files, settings)
    source_crs = files[0].columns_read.crs
    own = np.concatenate([reproject(f.coords[f.log.kept], f.columns_read.crs, source_crs) for f in files])
    crs, warnings = _working_crs(own, source_crs, settings)
    parts = [reproject(file.coords[file.log.kept], file.columns_read.crs, crs) for file in files]
    warnings += _check_together(files, parts, crs)
    (west, south), (east, north) = own.min(axis=0).tolist(), own.max(axis=0).tolist()
    return Survey(
        coords=np.concatenate(parts),
        values=np.concatenate([file.measured.values[file.log.kept] for file in files]),
        censored=np.concatenate([file.measured.censored[file.log.kept] for file in files]),
        crs=crs,
        source_crs=source_crs,
        name=files[0].measured.name,
        unit=next((file.measured.unit for file in files if file.measured.unit), None),
        sources=tuple(file.source for file in files),
        source_index=np.repeat(np.arange(len(files)), [len(part) for part in parts]),
        lines=np.concatenate([file.log.lines[file.log.kept] for file in files]),
        rows_read=sum(len(file.coords) for file in files),
        notes=tuple(note for file in files for note in file.log.notes),
        warnings=(*(warning for file in files for warning in file.log.warnings), *disagreements, *warnings),
        bounds=(west, south, east, north),
        columns_read=tuple(file.columns_read for file in files),
    )


def read_file(source: Source, table: Table, settings: ReadingSettings) -> SurveyFile:
    log = RowLog(source.path, table.lines)
    if source.skipped:
        log.warn(f"these entries of its folder are not survey files and were skipped: {', '.join(source.skipped)}")
    found = read_positions(table, settings, log)
    crs = choose_crs(found, table.crs, settings.crs, log)
    screen_far_positions(found.coords, is_geographic(crs), log)
    measured = read_measurements(table, found.columns, settings, log)
    columns_read = ColumnsRead(source.path, *found.labels, measured.name, crs)
    return SurveyFile(source, found.coords, measured, columns_read, log)


def check_agreement(files: list[SurveyFile], settings: ReadingSettings) -> list[str]:
    """Files that measure different things, or that cannot be laid over one another, make no single survey."""
    placed = {file.columns_read.crs is not None: file.log.file for file in files}
    if len(placed) > 1:
        raise InputError(f"{placed[False]} has no CRS though {placed[True]} has one; give it with --crs.")
    units = {_unit_key(f.measured.unit): f"{f.log.file} is in {f.measured.unit}" for f in files if f.measured.unit}
    if len(units) > 1:
        raise InputError(f"{' but '.join(list(units.values())[:2])}; convert the values to one unit.")
    named = [file for file in files if not file.measured.name.startswith("column ")]
    names = {key(file.measured.name): f"{file.log.file} has {file.measured.name}" for file in named}
    if len(names) > 1:
        clash = " where ".join(list(names.values())[:2])
        if settings.value is None:
            raise InputError(f"{clash}; map them apart, or give the number of the column with --value.")
        return [f"{clash}, and they were mapped as one; check --value."]
    return []


def _unit_key(unit: str) -> str:
    plain = unit.casefold().replace(" ", "").replace("μ", "u")
    return {"ppm": "mg/kg", "ug/g": "mg/kg", "g/t": "mg/kg", "ppb": "ug/kg"}.get(plain, plain)


def _working_crs(coords: Floats, source_crs: str | None, settings: ReadingSettings) -> tuple[str | None, list[str]]:
    if source_crs is None:
        warning = "The survey has no known CRS, so its map has none; give one with --crs."
        return None, [] if settings.crs == LOCAL else [warning]
    if not is_geographic(source_crs):
        return source_crs, []
    lonlat = reproject(coords, source_crs, WGS84)
    crs, error = local_projection(lonlat[np.isfinite(lonlat).all(axis=1)])
    warning = (
        f"The survey is so wide that distances in {crs_label(crs)} are up to {error:.0%} too long; map it in parts."
    )
    return crs, [warning] if error > 0.02 else []


def _check_together(files: list[SurveyFile], parts: list[Floats], crs: str | None) -> list[str]:
    """A file in another zone or unit looks sound by itself, and shows only beside the others."""
    for file, part in zip(files, parts, strict=True):
        if not np.isfinite(part).all():
            raise InputError(f"{file.log.file} has positions that {crs_label(crs)} cannot show; check --crs.")
    if len(files) == 1:
        return []
    centres = np.array([np.median(part, axis=0) for part in parts])
    size = max(float(np.hypot(*np.ptp(part, axis=0))) for part in parts)
    largest = int(np.argmax([len(part) for part in parts]))
    return [
        f"{file.log.file} lies far from {files[largest].log.file}; check that its CRS and axes are right."
        for file, centre in zip(files, centres, strict=True)
        if 0 < 10 * size < np.hypot(*(centre - centres[largest]))
    ]
