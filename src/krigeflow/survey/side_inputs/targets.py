"""The places at which predictions are wanted, and the table that reports them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from krigeflow.arrays import Bools, Floats, all_far_outside
from krigeflow.errors import InputError
from krigeflow.observations.interval import as_reported
from krigeflow.observations.kinds import of_a_kind
from krigeflow.observations.observation import ABOVE, BELOW, Observation
from krigeflow.survey.files.sources import PathLike, check_file
from krigeflow.survey.locating.coordinates import Positions, read_positions
from krigeflow.survey.locating.plausibility import choose_crs
from krigeflow.survey.positions.crs import reproject
from krigeflow.survey.record import Survey
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import LOCAL, ReadingSettings
from krigeflow.survey.side_inputs.places import read_places
from krigeflow.survey.table import Column, Table, matches
from krigeflow.survey.text import headings
from krigeflow.survey.text.export import csv_lines
from krigeflow.survey.text.names import find_name, label_key, names_a_position
from krigeflow.survey.values.kinds import AMOUNT
from krigeflow.survey.values.measurements import read_measurements
from krigeflow.survey.values.units import Unit


@dataclass(frozen=True, eq=False)
class Targets:
    coords: Floats
    """Shape (n, 2), in the survey's working CRS; NaN for a row with no position."""
    table: Table
    """The rows as the file has them."""
    warnings: tuple[str, ...]
    measured: Bools
    """The rows that have a position, and a reading in a column of the survey's variable."""
    observation: Observation | None
    """Of those rows, in the survey's unit."""


def read_targets(path: PathLike, survey: Survey, settings: ReadingSettings) -> Targets:
    """A file with no CRS of its own is in that of the survey's files, unless its columns are plainly degrees."""
    file = os.fspath(path)
    check_file(file, settings)
    table, (found, log) = read_places(file, settings.but(sites=None), _positions)
    crs = None
    if survey.crs is not None:
        assumed = survey.source_crs if settings.crs is None or found.angular else settings.crs
        crs = choose_crs(found, table.crs, None if table.crs else assumed, log)
    elif settings.crs != LOCAL and table.crs:
        log.warn("it has a CRS but the survey has none, so its positions were used as they are; give --crs")
    coords = reproject(np.where(log.kept[:, None], found.coords, np.nan), crs, survey.crs)
    placed = np.isfinite(coords[:, 0]) & np.isfinite(coords[:, 1])
    coords[~placed] = np.nan
    if not placed.all():
        log.warn(f"there is no position, and so no prediction, on {log.where(~placed)}")
    if all_far_outside(coords[placed], survey.coords):
        log.warn("every target lies far outside the survey; check that they share its CRS and order of axes")
    if survey.depths is not None and (own := _depth_column(table, survey)):
        log.warn(f"{own} was not used, since every target is predicted at the depth of the map; see --at-depth")
    measured, observation = np.zeros(len(coords), bool), None
    if len(columns := find_name(survey.name, table.names)) == 1:
        try:
            measured, observation = _readings(table, columns[0], placed, survey, settings)
        except InputError as error:
            log.warn(f"its {survey.name} cannot serve to check the map, since {str(error).rstrip('.')}")
    return Targets(coords, table, log.warnings, measured, observation)


def _readings(
    table: Table, column: int, placed: Bools, survey: Survey, settings: ReadingSettings
) -> tuple[Bools, Observation | None]:
    log = RowLog.of(table.file, table.lines)
    if not matches(table.columns[column].text(), r".*\d.*" if survey.kind == AMOUNT else r".*\S.*").any():
        return ~log.kept, None  # a column that is still to be filled in
    settings = settings.but(value=column + 1, error=None, covariate_columns={}, kind=survey.kind)
    read = read_measurements(table, (), (), settings, log, is_aside=True)
    if survey.kind != AMOUNT:
        measured, codes = log.kept & placed, {label_key(name): code for code, name in survey.class_names.items()}
        values, sizes = read.values[measured], None if read.sizes is None else read.sizes[measured]
        if codes:  # a class that the survey lacks gets no chance
            values = np.array([codes.get(label_key(read.class_names[each]), -1.0) for each in values.tolist()], float)
        trials, effort = (None, sizes) if survey.trials is None else (sizes, None)
        return measured, of_a_kind(values, trials, effort, bool(codes)) if measured.any() else None
    own, wanted = (Unit.of(each or read.unit or survey.unit or "") for each in (read.unit, survey.unit))
    if own.kind != wanted.kind:
        raise InputError(f"it is in {read.unit} and the survey in {survey.unit}")
    measured, censored = log.kept & placed, ~np.isnan(read.limits)
    values = np.where(censored, read.limits, read.values) * own.factor_to(wanted)
    sides = np.select([read.above, censored], [ABOVE, BELOW])
    return measured, as_reported(values[measured], sides[measured]) if measured.any() else None


def write_predictions(targets: Targets, columns: Mapping[str, Floats], path: PathLike) -> None:
    """A UTF-8 CSV of the target rows and the new `columns`. A target column with a new one's name gets ``_input``."""
    table = targets.table
    own = [Column(column.name or f"column_{at + 1}", column.cells) for at, column in enumerate(table.columns)]
    if table.points is not None and not names_a_position(table.names):
        own += [_numbers(name, axis) for name, axis in zip("xy", table.points.T, strict=False)]
    new = [_numbers(name, values) for name, values in columns.items()]
    taken = {column.name.lower() for column in own + new}
    names = []
    for name in (column.name for column in own):
        if name.lower() in map(str.lower, columns):
            while name.lower() in taken:
                name += "_input"
            taken.add(name.lower())
        names.append(name)
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        file.write(csv_lines([pa.array([name]) for name in (*names, *columns)]))
        file.write(csv_lines([column.text() for column in own + new]))


def _depth_column(table: Table, survey: Survey) -> str | None:
    known = {name for file in survey.columns_read for name, role in file.roles if role.startswith("depth")}
    return next((name for name in table.names if name in known or headings.DEPTH(name)), None)


def _numbers(name: str, values: Floats) -> Column:
    return Column(name, pa.array(values, from_pandas=True))


def _positions(table: Table, settings: ReadingSettings) -> tuple[Positions, RowLog]:
    log = RowLog.of(table.file, table.lines)
    return read_positions(table, settings, log), log
