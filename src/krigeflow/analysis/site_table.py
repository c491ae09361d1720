"""Each site's newest reading and its whole record, against the limits, and its trend."""

from typing import Any

import numpy as np
import pandas as pd

from krigeflow.analysis.compliance.exceedances import dates_of, spell_dates, times_past, without_copies
from krigeflow.analysis.compliance.limits import ANSWERS, Limit, newest_readings
from krigeflow.analysis.network.activity import RETIRED, STATES, Activity
from krigeflow.analysis.periods.site_figures import SiteFigures, highest_detections, stand_ins
from krigeflow.analysis.trends.site_trends import COLUMNS, site_trends
from krigeflow.arrays import Bools, Ints
from krigeflow.survey.positions.crs import reproject
from krigeflow.survey.record import Survey
from krigeflow.survey.values.kinds import AMOUNT

SiteTable = Any  # a DataFrame with the columns of `sites.csv`, indexed by the sites' numbers

_DENSE = 1000  # sites with no names; a table of more would only repeat the survey


def site_table(
    readings: Survey, suspect: Bools, limits: tuple[Limit, ...], crs: str | None, figures: SiteFigures | None = None
) -> SiteTable:
    """`suspect` marks readings, and `crs` is the map's. A site's figure takes the place of its newest reading."""
    table = newest_by_site(readings, suspect, () if figures else limits, crs)
    if not figures:
        is_dense = len(table) > _DENSE and not readings.site_labels.names
        return with_names_and_trends(table[table.suspect == "yes"] if is_dense else table, readings, limits)
    own = newest_by_site(figures.survey, (table.suspect == "yes").to_numpy(), limits, crs)
    table = with_names_and_trends(own.assign(row=table.row, readings=table.readings), readings, figures.reading_limits)
    table = table.assign(coverage=figures.coverage.round(4), incomplete=_yes_or_no(figures.incomplete))
    return table if figures.capture is None else table.assign(capture=figures.capture.round(4))


def newest_by_site(readings: Survey, suspect: Bools, limits: tuple[Limit, ...], crs: str | None) -> SiteTable:
    """The columns that cost little even for a million sites. `row` is the reading that stands for each site."""
    site = readings.site_numbers()[0]
    newest, passed = newest_readings(readings), [limit.passed(readings) for limit in limits]
    # Of several readings on the last date, the one that needs most attention stands for the site.
    order = np.lexsort((readings.values, suspect, np.max([0 * site, *passed], axis=0), newest, site))
    rows = order[np.flatnonzero(np.diff(site[order], append=-1))]

    def worst(answers: Ints) -> Any:
        highest = np.zeros(len(rows), int)
        np.maximum.at(highest, site[newest], answers[newest])
        return pd.Categorical.from_codes(highest, ANSWERS)

    x, y = reproject(readings.coords[rows], readings.crs, crs).T
    censored = readings.censored[rows]
    columns = {
        "row": rows,
        "x": x,
        "y": y,
        "readings": np.bincount(site),
        "value": readings.reported[rows],
        "censored": _yes_or_no(censored),
        "sign": pd.Categorical.from_codes(np.select([readings.above[rows], censored], [2, 1]), ["", "<", ">"]),
        "suspect": _yes_or_no(np.bincount(site, suspect) > 0),
    }
    if readings.kind != AMOUNT:
        columns["reading"] = list(map(readings.spell, rows))
    if readings.product is not None:
        columns["product"] = [readings.spell(row) if readings.product[row] else "" for row in rows]
    return pd.DataFrame(columns | {limit.column: worst(each) for limit, each in zip(limits, passed, strict=True)})


def with_names_and_trends(table: SiteTable, readings: Survey, limits: tuple[Limit, ...]) -> SiteTable:
    """Completes some rows of `newest_by_site`."""
    rows, table = table.row.to_numpy(), table.drop(columns="row")
    table.insert(0, "site", readings.site_names(rows))
    table.insert(4, "date", spell_dates(dates_of(readings)[rows]))
    if readings.class_names:
        return table
    if readings.dates is None:
        return table.assign(**_over_the_period(readings, limits, table.index))
    numbers, calls = site_trends(readings, np.isin(np.arange(len(readings.site_numbers()[1])), table.index))
    return table.assign(
        **dict(zip(COLUMNS, numbers.T, strict=True)),
        **_over_the_period(readings, limits, table.index),
        trend=calls,
        activity=np.array(STATES)[Activity.of(readings).states()[table.index]],
    )


def within_depths(readings: Survey, span: tuple[float, float]) -> Bools:
    """All, if none lies there."""
    assert readings.depths is not None
    near = (span[0] <= readings.depths) & (readings.depths <= span[1])
    return near | ~near.any()


def _over_the_period(readings: Survey, limits: tuple[Limit, ...], listed: Ints) -> dict[str, Any]:
    rows = without_copies(readings)
    site = readings.site_numbers()[0][rows]
    means = np.bincount(site, stand_ins(readings)[rows]) / np.bincount(site)
    columns: dict[str, Any] = {"mean": means[listed], "highest": highest_detections(readings)[listed]}
    for limit in limits:
        times, last = times_past(readings, limit)
        columns |= {f"times_{limit.column}": times[listed], f"last_{limit.column}": spell_dates(last[listed])}
    return columns


def is_retired(table: SiteTable) -> Bools:
    """A figure for a period counts, however long ago its site was last read."""
    if "activity" not in table or "coverage" in table:
        return np.zeros(len(table), bool)
    return np.asarray(table.activity == STATES[RETIRED])


def _yes_or_no(holds: Bools) -> Any:
    return pd.Categorical.from_codes(holds.astype(int), ["no", "yes"])
