"""The steps of reading one file: its table, then each row's date, site and position, then each variable's values."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from krigeflow.arrays import Dates, Floats, Ints, Tags
from krigeflow.errors import InputError, NoReadings
from krigeflow.survey.codes.recognition import with_meanings
from krigeflow.survey.columns import NoPositions
from krigeflow.survey.files.sources import Source, check_file, split_part
from krigeflow.survey.formats.tables import read_table
from krigeflow.survey.locating.coordinates import drop_other_rows
from krigeflow.survey.locating.placing import Placed, place_rows
from krigeflow.survey.record import ColumnsRead
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.rows.dates import Dated, read_dates
from krigeflow.survey.rows.depths import read_depths
from krigeflow.survey.rows.pooling import check_groups, chosen_columns
from krigeflow.survey.rows.selection import select_rows, unmatched_values
from krigeflow.survey.rows.stray_dates import stray_dates
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.side_inputs.places import read_places
from krigeflow.survey.sites.lookup import match_names, positions_of, with_site_columns
from krigeflow.survey.sites.naming import site_column
from krigeflow.survey.sites.side_by_side import split_side_by_side
from krigeflow.survey.table import Labels, Table
from krigeflow.survey.text.names import find_name
from krigeflow.survey.values.measurements import Measurements, read_measurements
from krigeflow.survey.wide.lengthening import lengthen


@dataclass(frozen=True, eq=False)
class PlacedTable:
    """The selected rows of a file, with all that its variables share."""

    source: Source
    table: Table
    placed: Placed
    dated: Dated
    site: int | None  # the column
    depths: Floats | None
    tags: dict[str, Tags] = field(default_factory=dict)  # whatever else a caller wants to know of each row

    def take(self, rows: Ints) -> "PlacedTable":
        placed = replace(self.placed, coords=self.placed.coords[rows], log=self.placed.log.take(rows))
        depths = None if self.depths is None else self.depths[rows]
        table, tags = self.table.take(rows), {name: each[rows] for name, each in self.tags.items()}
        return replace(self, table=table, placed=placed, dated=self.dated.take(rows), depths=depths, tags=tags)


@dataclass(frozen=True, eq=False)
class SurveyFile:
    """One variable's rows in one file. The log says which of them are usable."""

    source: Source
    coords: Floats
    sites: Labels
    dates: Dates | None
    date_problem: str | None
    measured: Measurements
    columns_read: ColumnsRead
    log: RowLog
    depths: Floats | None = None
    tags: dict[str, Tags] = field(default_factory=dict)  # as its table had them
    kinds: dict[str, str] = field(default_factory=dict)  # as `check_groups` gives them
    utc_offsets: Floats | None = None


def place_file(source: Source, settings: ReadingSettings) -> PlacedTable:
    table, sites = split_side_by_side(read_table(source.path, settings), settings)
    listed = None if sites is None else place_rows(sites, settings)
    if settings.sites is not None and sites is None:
        sites, listed = _read_sites(settings.sites, settings)
    if not len((table := lengthen(table, sites, settings)).lines):
        raise NoReadings(f"{table.file} has only empty cells under its headings; check how its columns are separated.")
    table = with_meanings(table, settings)
    match = match_names(table, sites, settings, listed.log.kept) if sites and listed else None
    if sites and match:
        table = with_site_columns(table, sites, match)

    dated = read_dates(table, settings)  # before the selection, since other rows may show whether days come first
    if dated.dates is not None:
        table = replace(table, faults=table.faults | stray_dates(dated.dates))
    rows, unmatched = select_rows(table, settings, dated.columns), unmatched_values(table, settings)
    table, dated = table.take(rows), dated.take(rows)
    site: int | None
    if listed and match:
        placed, site = positions_of(rows, match, listed, _log_of(table)), match.column
    else:
        placed = _own_positions(table, settings)
        site = site_column(table, settings, placed.coords, dated.dates, taken=(*placed.columns, *dated.columns))
    for role, at in zip("xy" if len(placed.columns) == 2 else ["position"], placed.columns, strict=False):
        placed.log.use(role, at)
    placed.log.use("site", site)
    placed.log.use("date", *dated.columns)
    depths = read_depths(table, settings, placed.log)
    for warning in unmatched:
        placed.log.warn(warning)
    if source.skipped:
        placed.log.warn(
            f"these entries of its folder are not survey files and were skipped: {', '.join(source.skipped)}"
        )
    return PlacedTable(source=source, table=table, placed=placed, dated=dated, site=site, depths=depths)


def measure(file: PlacedTable, settings: ReadingSettings, is_aside: bool = False) -> SurveyFile:
    """With `is_aside`, the value is a column beside the results of a long table, and repeats for each analyte."""
    table, placed, dated = file.table, file.placed, file.dated
    log, site = placed.log.take(np.arange(len(table.lines))), () if file.site is None else (file.site,)
    taken = tuple(at for at, _ in log.roles if at not in placed.columns)
    if file.depths is not None and np.isnan(file.depths).all():
        raise NoReadings(f"{table.file} has no depth for any of these readings; fill it in, with 0 for the surface.")
    if log.is_empty:
        raise NoReadings(
            f"{table.file} has no position for any of these readings, or only blanks and spikes; check the sites' "
            "names and positions."
        )
    measured = read_measurements(table, placed.columns, taken, settings, log, is_aside)
    kinds = {}
    if log.kept.any() and not is_aside:
        kinds = check_groups(table, placed.coords, dated, file.depths, measured.values, settings, log)
    elif is_aside:
        parts = (*placed.coords.T, dated.dates, file.depths, measured.values, log.kept)
        repeats = pd.DataFrame({at: part for at, part in enumerate(parts) if part is not None}).duplicated()
        log.drop(repeats.to_numpy(), "repeated for another analyte")
    names = next((table.columns[at] for at in site if at != measured.column), None)
    return SurveyFile(
        source=file.source,
        coords=placed.coords,
        sites=names.labels() if names else Labels.none(len(table.lines)),
        dates=dated.dates,
        date_problem=dated.problem,
        measured=measured,
        columns_read=ColumnsRead(
            table.file,
            *placed.labels,
            value=measured.name,
            crs=placed.crs,
            site=names.name if names else None,
            date=table.label(dated.columns[0]) if dated.columns else None,
            roles=_roles(table, settings, log),
        ),
        log=log,
        depths=file.depths,
        tags=file.tags,
        kinds=kinds,
        utc_offsets=dated.utc_offsets,
    )


def _roles(table: Table, settings: ReadingSettings, log: RowLog) -> tuple[tuple[str, str], ...]:
    roles = {at: "secondary" for name in settings.secondary for at in find_name(name, table.names)}
    roles |= dict.fromkeys(chosen_columns(table, settings), "selection") | dict(log.roles)
    listed = [at for at, column in enumerate(table.columns) if at in roles or column.name or column.cell(0)]
    return tuple((table.label(at), roles.get(at, "unused")) for at in listed)


def _read_sites(given: str, settings: ReadingSettings) -> tuple[Table, Placed]:
    path, part = split_part(given)
    check_file(path, settings)
    return read_places(path, settings.but(sites=None), place_rows, part)


def _log_of(results: Table) -> RowLog:
    log = RowLog.of(results.file, results.lines)
    drop_other_rows(results, log)
    return log


def _own_positions(table: Table, settings: ReadingSettings) -> Placed:
    try:
        placed = place_rows(table, settings)
    except NoPositions:
        if settings.sites is None:
            raise
        raise InputError(
            f"{table.file} and {settings.sites} have no site name in common; check the names, or give their column "
            "in the results with --site."
        ) from None
    if settings.sites is not None:
        placed.log.warn(f"it shares no site name with {settings.sites}, so its own positions were used")
    return placed
