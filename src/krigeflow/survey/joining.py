"""Several files' readings of one variable, as one survey."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.survey.positions.crs import WGS84, crs_label, is_geographic, local_projection, reproject
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.record import LostRows, Survey
from krigeflow.survey.rows.pooling import SYMBOL
from krigeflow.survey.settings import LOCAL, ReadingSettings
from krigeflow.survey.sites.identity import identify_sites
from krigeflow.survey.table import SYMBOLS, Labels
from krigeflow.survey.text.names import key, label_key
from krigeflow.survey.values.kinds import AMOUNT, CLASS, PRESENCE, are_ones_and_zeros, coded_classes
from krigeflow.survey.values.unit_column import commonest_unit, converted
from krigeflow.survey.values.units import Unit, rescaled

Rows = TypeVar("Rows", Survey, LostRows)


def join(
    files: list[SurveyFile],
    settings: ReadingSettings,
    working: tuple[str | None, list[str]] | None = None,
    unit: str | None = None,
) -> Survey:
    """The survey.

    Args:
        working: from `working_crs`, if other variables share the grid.
        unit: what to convert the values to, if they can be; otherwise the commonest unit.
    """
    disagreements = check_agreement(files, settings)
    source_crs = files[0].columns_read.crs
    crs, warnings = working or working_crs(files, settings)
    parts, own = _positions(files, crs), np.concatenate(_positions(files, source_crs))
    warnings = warnings + _check_together(files, parts, crs)
    (west, south), (east, north) = own.min(axis=0).tolist(), own.max(axis=0).tolist()
    undated = [
        np.full(len(file.coords), "NaT", "datetime64[s]") if file.dates is None else file.dates for file in files
    ]
    dates = np.concatenate([each[file.log.kept] for each, file in zip(undated, files, strict=True)])
    depths = [file.depths[file.log.kept] for file in files if file.depths is not None]
    errors = [file.measured.errors[file.log.kept] for file in files if file.measured.errors is not None]
    covariates = [file.measured.covariates[file.log.kept] for file in files if file.measured.covariates is not None]
    survey = Survey(
        coords=np.concatenate(parts),
        values=np.concatenate([file.measured.values[file.log.kept] for file in files]),
        limits=np.concatenate([file.measured.limits[file.log.kept] for file in files]),
        above=np.concatenate([file.measured.above[file.log.kept] for file in files]),
        site_labels=Labels.joined([file.sites.take(file.log.kept) for file in files]),
        dates=None if np.isnat(dates).all() else dates,
        crs=crs,
        source_crs=source_crs,
        name=files[0].measured.name,
        unit=None,
        sources=tuple(file.source for file in files),
        source_index=np.repeat(np.arange(len(files)), [len(part) for part in parts]),
        lines=np.concatenate([file.log.lines[file.log.kept] for file in files]),
        rows_read=sum(len(file.coords) for file in files),
        notes=tuple(note for file in files for note in file.log.notes),
        warnings=(*dict.fromkeys(each for file in files for each in file.log.warnings), *disagreements, *warnings),
        bounds=(west, south, east, north),
        columns_read=tuple(file.columns_read for file in files),
        serials=np.arange(len(dates)),
        depths=np.concatenate(depths) if depths else None,
        errors=np.concatenate(errors) if errors else None,
        covariates=np.concatenate(covariates) if covariates else None,
        covariate_names=tuple(settings.covariate_columns) if covariates else (),
        detection_limit_factor=files[0].measured.detection_limit_factor,
        lost=tuple(each for file in files for each in _lost_rows(file)),
        unit_factors=np.concatenate([file.measured.unit_factors[file.log.kept] for file in files]),
        utc_offsets=_utc_offsets(files),
    )
    survey = _of_its_kind(survey, files, settings)
    survey = _in_one_unit(survey, [file.measured.unit for file in files], unit)
    return identify_sites(survey, named_by_user=settings.site is not None or settings.sites is not None)


def _of_its_kind(survey: Survey, files: list[SurveyFile], settings: ReadingSettings) -> Survey:
    """Ones and zeros are presence, unless something says that they were measured."""
    read = [file.measured for file in files]
    kind = next((each.kind for each in read if each.kind), None)
    is_measured = any(each.unit for each in read) or survey.errors is not None or survey.censored.any()
    if kind is None and not (is_measured or settings.secondary) and are_ones_and_zeros(survey.values):
        kind = PRESENCE
    if kind in (None, AMOUNT):
        return survey
    if survey.errors is not None or settings.secondary:
        raise InputError(f"Only amounts take --error or --secondary, and {survey.name} is a {kind}; leave that out.")
    if kind == CLASS:
        values, names = coded_classes(
            survey.values, {n: name for own in read[::-1] for n, name in own.class_names.items()}
        )
        return replace(survey, values=values, kind=kind, class_names=names)
    parts = [file.measured.sizes[file.log.kept] for file in files if file.measured.sizes is not None]
    sizes: dict[str, Any] = {"effort" if settings.trials is None else "trials": np.concatenate(parts)} if parts else {}
    return replace(survey, kind=kind, **sizes)


def _utc_offsets(files: list[SurveyFile]) -> Floats | None:
    given = [np.zeros(len(file.coords)) if file.utc_offsets is None else file.utc_offsets for file in files]
    return (
        np.concatenate([each[f.log.kept] for each, f in zip(given, files, strict=True)])
        if any(map(np.any, given))
        else None
    )


def _lost_rows(file: SurveyFile) -> Iterator[LostRows]:
    log, read = file.log, file.measured
    for note, rows in zip(log.notes, log.noted, strict=True):
        if note.is_loss and len(rows := rows[read.meant[rows]]):
            numbers = read.values[rows], read.limits[rows], read.above[rows]
            yield LostRows(log.file, note.reason, log.lines[rows], file.sites.take(rows), *numbers)


def check_positions(file: SurveyFile, first: SurveyFile, settings: ReadingSettings) -> None:
    """Refuses a file whose positions the CRS of the `first` cannot show."""
    crs = working_crs([first, file], settings)[0]
    _check_together([file], _positions([file], crs), crs)


def _positions(files: list[SurveyFile], crs: str | None) -> list[Floats]:
    return [reproject(file.coords[file.log.kept], file.columns_read.crs, crs) for file in files]


def _in_one_unit(survey: Survey, units: list[str | None], wanted: str | None) -> Survey:
    stated = {number: unit for number, unit in enumerate(units) if unit}
    if not stated:
        return survey
    chosen = commonest_unit(
        list(stated.values()), np.bincount(survey.source_index, minlength=len(units))[list(stated)].tolist()
    )
    chosen = wanted if wanted and Unit.of(wanted).kind == Unit.of(chosen).kind else chosen
    of_files = [Unit.of(unit or chosen).factor_to(Unit.of(chosen)) for unit in units]
    factors = np.array(of_files)[survey.source_index]
    for unit in dict.fromkeys(unit for unit in stated.values() if unit != chosen):
        rows = np.array([each == unit for each in units])[survey.source_index]
        survey = survey.noting(rows, converted(unit, chosen), "changed")
    if len(stated) < len(units) and (factors != 1).any():
        silent = survey.sources[units.index(None)].path
        survey = survey.warning(
            f"{silent} states no unit while the other files differ; it was taken to be in {chosen}."
        )
    by_path = {source.path: factor for source, factor in zip(survey.sources, of_files, strict=True)}
    lost = tuple(_rescaled(each, by_path[each.file]) for each in survey.lost)
    survey = replace(_rescaled(survey, factors), errors=None if survey.errors is None else survey.errors * factors)
    return replace(survey, unit=chosen, lost=lost, unit_factors=survey.unit_factors * factors)


def _rescaled(rows: Rows, factors: Floats | float) -> Rows:
    return replace(rows, values=rescaled(rows.values, factors), limits=rescaled(rows.limits, factors))


def check_agreement(files: list[SurveyFile], settings: ReadingSettings) -> list[str]:
    """Files that measure different things, or that cannot be laid over one another, make no single survey."""
    placed = {file.columns_read.crs is not None: file.log.file for file in files}
    if len(placed) > 1:
        raise InputError(f"{placed[False]} has no CRS though {placed[True]} has one; give it with --crs.")
    units = {Unit.of(f.measured.unit).kind: f"{f.log.file} is in {f.measured.unit}" for f in files if f.measured.unit}
    if len(units) > 1:
        raise InputError(f"{' but '.join(list(units.values())[:2])}; convert the values to one unit.")
    if worded := next((f for f in files if f.measured.kind in (PRESENCE, CLASS)), None):
        for file in (f for f in files if f.measured.kind != worded.measured.kind):
            if (
                file.measured.kind
                or worded.measured.kind == CLASS
                or not np.isin(file.measured.values[file.log.kept], (0, 1)).all()
            ):
                raise InputError(
                    f"{worded.log.file} holds a {worded.measured.kind} but {file.log.file} does not; "
                    "say which with --kind."
                )
    held = [f.kinds | ({"": f.measured.quantity} if f.measured.quantity else {}) for f in files]
    for heading in dict.fromkeys(heading for each in held for heading in each):
        own = [(f.log.file, each[heading]) for f, each in zip(files, held, strict=True) if heading in each]
        if len(kinds := {label_key(kind): f"{file} holds {kind}" for file, kind in own}) > 1:
            raise InputError(
                f"{' but '.join(list(kinds.values())[:2])}; choose one with --where, map each with --by, or average "
                "them on purpose with --pool."
            )
    named = [file for file in files if not file.measured.name.startswith("column ")]
    names = {_name_key(file.measured.name): f"{file.log.file} has {file.measured.name}" for file in named}
    if len(names) > 1:
        clash = " where ".join(list(names.values())[:2])
        if settings.value is None:
            raise InputError(f"{clash}; map them apart, or give the number of the column with --value.")
        return [f"{clash}, and they were mapped as one; check --value."]
    symbols = {each for f in files if len(each := f.measured.quantity or f.measured.name) <= SYMBOL}
    return [f"{' and '.join(sorted(symbols))} were read as one name; rename one if they differ."] * (len(symbols) > 1)


def _name_key(name: str) -> str:
    return name if name in SYMBOLS else key(name)


def working_crs(files: list[SurveyFile], settings: ReadingSettings) -> tuple[str | None, list[str]]:
    """The planar CRS that distances are measured in, and any warning about it."""
    source_crs = files[0].columns_read.crs
    if source_crs is None:
        warning = "The survey has no known CRS, so its map has none; give one with --crs."
        return None, [] if settings.crs == LOCAL else [warning]
    if not is_geographic(source_crs):
        return source_crs, []
    lonlat = np.concatenate(_positions([file for file in files if file.columns_read.crs], WGS84))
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
    files, parts = [file for file in files if file.log.kept.any()], [part for part in parts if len(part)]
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
