"""Files in, one survey out."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.survey.account import Account
from krigeflow.survey.crs import WGS84, crs_label, is_geographic, local_projection, reproject
from krigeflow.survey.formats import read_table
from krigeflow.survey.measurements import Measurements, read_measurements
from krigeflow.survey.names import key
from krigeflow.survey.placement import screen_strays, settle_crs
from krigeflow.survey.positions import read_positions
from krigeflow.survey.record import Survey, Understood
from krigeflow.survey.settings import LOCAL, ReadingSettings
from krigeflow.survey.sources import PathLike, Source, find_sources
from krigeflow.survey.table import Table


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
    """Read a file, several files or a folder as one survey, with planar `coords` and their `values`.

    Columns are given by name or by number from 1, and are found by their usual names otherwise. `crs` is that of
    files which state none. `missing` adds codes for a missing value. A file that could be read in more than one way
    raises a ValueError that names the setting which settles it; lesser doubts are issued as warnings.
    """
    given = {"value": value, "x": x, "y": y, "crs": crs, "missing": missing, "sheet": sheet, "layer": layer}
    settings = ReadingSettings.parse(given | other_reading_settings)
    survey = ingest(find_sources(path_or_paths, settings), settings)
    for doubt in survey.warnings:
        warnings.warn(doubt, KrigeflowWarning, stacklevel=2)
    return survey


@dataclass(frozen=True, eq=False)
class SurveyFile:
    """Every row of one file; the account says which of them are usable."""

    source: Source
    coords: Floats
    measured: Measurements
    understood: Understood
    account: Account


def ingest(sources: Sequence[Source], settings: ReadingSettings) -> Survey:
    """The survey in `sources`. Doubts go into the record, so that they survive caching."""
    return join([understand(source, read_table(source.path, settings), settings) for source in sources], settings)


def join(files: list[SurveyFile], settings: ReadingSettings) -> Survey:
    disagreements = check_agreement(files, settings)
    source_crs = files[0].understood.crs
    own = np.concatenate([reproject(f.coords[f.account.kept], f.understood.crs, source_crs) for f in files])
    crs, doubts = _working_crs(own, source_crs, settings)
    parts = [reproject(file.coords[file.account.kept], file.understood.crs, crs) for file in files]
    doubts += _check_together(files, parts, crs)
    (west, south), (east, north) = own.min(axis=0).tolist(), own.max(axis=0).tolist()
    return Survey(
        coords=np.concatenate(parts),
        values=np.concatenate([file.measured.values[file.account.kept] for file in files]),
        censored=np.concatenate([file.measured.censored[file.account.kept] for file in files]),
        crs=crs,
        source_crs=source_crs,
        name=files[0].measured.name,
        unit=next((file.measured.unit for file in files if file.measured.unit), None),
        sources=tuple(file.source for file in files),
        source_index=np.repeat(np.arange(len(files)), [len(part) for part in parts]),
        lines=np.concatenate([file.account.lines[file.account.kept] for file in files]),
        rows_read=sum(len(file.coords) for file in files),
        notes=tuple(note for file in files for note in file.account.notes),
        warnings=(*(doubt for file in files for doubt in file.account.warnings), *disagreements, *doubts),
        bounds=(west, south, east, north),
        understood=tuple(file.understood for file in files),
    )


def understand(source: Source, table: Table, settings: ReadingSettings) -> SurveyFile:
    account = Account(source.path, table.lines)
    if source.skipped:
        account.warn(f"these entries of its folder are not survey files and were skipped: {', '.join(source.skipped)}")
    found = read_positions(table, settings, account)
    crs = settle_crs(found, table.crs, settings.crs, account)
    screen_strays(found.coords, is_geographic(crs), account)
    measured = read_measurements(table, found.columns, settings, account)
    understood = Understood(source.path, *found.labels, measured.name, crs)
    return SurveyFile(source, found.coords, measured, understood, account)


def check_agreement(files: list[SurveyFile], settings: ReadingSettings) -> list[str]:
    """Files that measure different things, or that cannot be laid over one another, make no single survey."""
    placed = {file.understood.crs is not None: file.account.file for file in files}
    if len(placed) > 1:
        raise InputError(f"{placed[False]} has no CRS though {placed[True]} has one; give it with --crs.")
    units = {_unit_key(f.measured.unit): f"{f.account.file} is in {f.measured.unit}" for f in files if f.measured.unit}
    if len(units) > 1:
        raise InputError(f"{' but '.join(list(units.values())[:2])}; convert the values to one unit.")
    named = [file for file in files if not file.measured.name.startswith("column ")]
    names = {key(file.measured.name): f"{file.account.file} has {file.measured.name}" for file in named}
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
        doubt = "The survey has no known CRS, so its map has none; give one with --crs."
        return None, [] if settings.crs == LOCAL else [doubt]
    if not is_geographic(source_crs):
        return source_crs, []
    lonlat = reproject(coords, source_crs, WGS84)
    crs, error = local_projection(lonlat[np.isfinite(lonlat).all(axis=1)])
    doubt = f"The survey is so wide that distances in {crs_label(crs)} are up to {error:.0%} too long; map it in parts."
    return crs, [doubt] if error > 0.02 else []


def _check_together(files: list[SurveyFile], parts: list[Floats], crs: str | None) -> list[str]:
    """A file in another zone or unit looks sound by itself, and shows only beside the others."""
    for file, part in zip(files, parts, strict=True):
        if not np.isfinite(part).all():
            raise InputError(f"{file.account.file} has positions that {crs_label(crs)} cannot show; check --crs.")
    if len(files) == 1:
        return []
    centres = np.array([np.median(part, axis=0) for part in parts])
    size = max(float(np.hypot(*np.ptp(part, axis=0))) for part in parts)
    largest = int(np.argmax([len(part) for part in parts]))
    return [
        f"{file.account.file} lies far from {files[largest].account.file}; check that its CRS and axes are right."
        for file, centre in zip(files, centres, strict=True)
        if 0 < 10 * size < np.hypot(*(centre - centres[largest]))
    ]
