"""The steps that give every row of a table a position in one known coordinate system."""

from dataclasses import dataclass, replace

from krigeflow.arrays import Floats
from krigeflow.survey.locating.coordinates import read_positions
from krigeflow.survey.locating.plausibility import choose_crs, screen_far_positions
from krigeflow.survey.locating.row_systems import to_one_system
from krigeflow.survey.positions.crs import is_geographic
from krigeflow.survey.row_log import RowLog
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Table


@dataclass(frozen=True, eq=False)
class Placed:
    coords: Floats
    crs: str | None
    columns: tuple[int, ...]
    labels: tuple[str, str]
    log: RowLog  # rows with no position are dropped


def place_rows(table: Table, settings: ReadingSettings) -> Placed:
    log = RowLog.of(table.file, table.lines)
    found = read_positions(table, settings, log)
    coords, stated = to_one_system(table, found, settings.crs, log)
    crs = choose_crs(replace(found, coords=coords), stated, settings.crs, log)
    screen_far_positions(coords, is_geographic(crs), log)
    return Placed(coords=coords, crs=crs, columns=found.columns, labels=found.labels, log=log)
