"""Which column names the sites."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from krigeflow.arrays import Dates, Floats
from krigeflow.survey.columns import find_column
from krigeflow.survey.numbers.numerals import could_be_measured
from krigeflow.survey.numbers.tidying import sample
from krigeflow.survey.settings import ReadingSettings
from krigeflow.survey.table import Column, Labels, Table, matches
from krigeflow.survey.text import headings

_ROWS = 200_000  # by which a column with an unknown heading is judged


def site_column(
    table: Table, settings: ReadingSettings, coords: Floats, dates: Dates | None, taken: Collection[int]
) -> int | None:
    """Among several, the one that tells most sites apart, such as the well rather than the facility."""
    if settings.site is not None:
        return find_column(table, settings.site, "--site")
    if documented := table.with_role("site"):
        return documented[0]
    labels = {index: table.columns[index].labels() for index in named_like_sites(table) if index not in taken}
    # A bare `id` that never repeats counts the rows, as a logger's does.
    usable = [
        index
        for index, each in labels.items()
        if each.names and (table.names[index].lower() != "id" or len(each.names) < len(each.index))
    ]
    usable = [index for index in usable if headings.SITE(table.names[index])] or usable
    if not usable:
        rows = np.flatnonzero(np.isfinite(coords[:_ROWS].sum(axis=1)))
        free = [at for at, column in enumerate(table.columns) if at not in taken and _could_name(column)]
        labels = {at: table.columns[at].take(rows).labels() for at in free}
        usable = [
            at for at in free if _follows_position(labels[at], coords[rows], None if dates is None else dates[rows])
        ]
    return max(usable, key=lambda index: (len(labels[index].names), -len(labels[index].names[0])), default=None)


def _could_name(column: Column) -> bool:
    return not (column.role or column.joined) and (headings.IDENTIFIER(column.name) or not could_be_measured(column))


def _follows_position(labels: Labels, coords: Floats, dates: Dates | None) -> bool:
    """Whether names come back, each with one position at a visit, and with much the same one at every visit."""
    if len(labels.names) < 3 or len(labels.names) > 0.8 * len(coords) or (labels.index < 0).mean() > 0.1:
        return False
    rows = pd.DataFrame({"name": labels.index, "x": coords[:, 0], "y": coords[:, 1]})
    fixes = rows.assign(day=0 if dates is None else dates.astype("datetime64[D]").view(np.int64)).drop_duplicates()
    centres = rows.groupby("name").median()
    spacing = np.median(KDTree(centres).query(centres, [2])[0])
    offsets = np.hypot(*(coords - centres.loc[labels.index].to_numpy()).T)
    return bool(fixes.duplicated(["name", "day"]).mean() < 0.1 and np.quantile(offsets, 0.9) < spacing / 4)


def named_like_sites(table: Table) -> list[int]:
    """A column of fractions is a measurement, whatever its name."""
    return table.with_role("site") or [
        index
        for index, column in enumerate(table.columns)
        if (headings.SITE(column.name) or headings.NAME(column.name))
        and matches(sample(column).text(), r"-?\d*[.,]\d+").mean() < 0.5
    ]
