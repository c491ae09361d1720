"""`sites.csv`: each site's newest reading and its whole record, against the limits, and its trend."""

from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from krigeflow.arrays import Bools, Floats, Ints, subsample
from krigeflow.report.activity import RETIRED, STATES, Activity
from krigeflow.report.exceedances import dates_of, spell_dates, times_past, without_copies
from krigeflow.report.limits import ANSWERS, Limit, limits_in, newest_readings
from krigeflow.report.site_figures import SiteFigures
from krigeflow.report.site_trends import COLUMNS, site_trends
from krigeflow.survey.positions.crs import reproject
from krigeflow.survey.record import Survey
from krigeflow.survey.text.export import as_given, csv_lines

SiteTable = Any  # a DataFrame with the columns of `sites.csv`, indexed by the sites' numbers

MOST_DRAWN = 5000  # sites on a map; a browser slows down with more

_DENSE = 1000  # sites with no names; a table of more would only repeat the survey
_NUMBERS = ("x", "y", "readings", "value", "mean", "highest", "coverage", "capture", *COLUMNS)
_URGENT_SHARE = 0.25  # of a thinned table; with more, the sites that are shown would misrepresent the survey


def sites_csv(
    readings: Survey, suspect: Bools, limits: tuple[Limit, ...], crs: str | None, figures: SiteFigures | None = None
) -> str:
    """`suspect` marks readings, and `crs` is the map's. A site's figure takes the place of its newest reading."""
    table = newest_by_site(readings, suspect, () if figures else limits, crs)
    if figures:
        own = newest_by_site(figures.survey, (table.suspect == "yes").to_numpy(), limits, crs)
        table = with_names_and_trends(
            own.assign(row=table.row, readings=table.readings), readings, figures.reading_limits
        )
        table = table.assign(coverage=figures.coverage.round(4), incomplete=_yes_or_no(figures.incomplete))
        table = table if figures.capture is None else table.assign(capture=figures.capture.round(4))
    else:
        is_dense = len(table) > _DENSE and not readings.site_labels.names
        table = with_names_and_trends(table[table.suspect == "yes"] if is_dense else table, readings, limits)
    header = csv_lines([pa.array([name]) for name in table])
    cells = [_numbers(table[name]) if _is_number(name) else table[name].tolist() for name in table]
    return header + csv_lines([pa.array(each, pa.string()) for each in cells]) if len(table) else header


def read_sites(file: IO[bytes]) -> SiteTable:
    table = pd.read_csv(file, dtype=str, keep_default_na=False)
    numbers = {name: pd.to_numeric(table[name]) for name in table if _is_number(name)}
    return table.assign(**numbers, site=as_given(table.site))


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
        "value": np.where(censored, readings.limits[rows], readings.values[rows]),
        "censored": _yes_or_no(censored),
        "sign": pd.Categorical.from_codes(np.select([readings.above[rows], censored], [2, 1]), ["", "<", ">"]),
        "suspect": _yes_or_no(np.bincount(site, suspect) > 0),
    }
    return pd.DataFrame(columns | {limit.column: worst(each) for limit, each in zip(limits, passed, strict=True)})


def drawn_sites(
    listed: SiteTable, readings: Survey, suspect: Bools, limits: tuple[Limit, ...], crs: str | None
) -> tuple[SiteTable, int]:
    """Those that a report draws, and how many there are in all. `listed` is `sites.csv`, which may lack some."""
    if len(listed) == (count := len(readings.site_numbers()[1])):
        return thinned(listed, MOST_DRAWN), count
    table = thinned(newest_by_site(readings, suspect, limits, crs), MOST_DRAWN)
    return with_names_and_trends(table, readings, limits), count


def with_names_and_trends(table: SiteTable, readings: Survey, limits: tuple[Limit, ...]) -> SiteTable:
    """Completes some rows of `newest_by_site`."""
    rows, table = table.row.to_numpy(), table.drop(columns="row")
    table.insert(0, "site", readings.site_names(rows))
    table.insert(4, "date", spell_dates(dates_of(readings)[rows]))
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


def stand_ins(readings: Survey) -> Floats:
    """A number for each reading. A diluted sample's high limit must not pass for more than its site ever showed."""
    highest = _highest(readings)[readings.site_numbers()[0]]
    return np.where(readings.censored & ~readings.above, np.fmin(readings.values, highest), readings.values)


def _highest(readings: Survey) -> Floats:
    """Of each site's detections; NaN if it has none."""
    site, first = readings.site_numbers()
    highest, plain = np.full(len(first), np.nan), np.where(readings.censored, np.nan, readings.values)
    np.fmax.at(highest, site, np.where(readings.above, readings.limits, plain))
    return highest


def _over_the_period(readings: Survey, limits: tuple[Limit, ...], listed: Ints) -> dict[str, Any]:
    rows = without_copies(readings)
    site = readings.site_numbers()[0][rows]
    means = np.bincount(site, stand_ins(readings)[rows]) / np.bincount(site)
    columns: dict[str, Any] = {"mean": means[listed], "highest": _highest(readings)[listed]}
    for limit in limits:
        times, last = times_past(readings, limit)
        columns |= {f"times_{limit.column}": times[listed], f"last_{limit.column}": spell_dates(last[listed])}
    return columns


def is_retired(table: SiteTable) -> Bools:
    """A figure for a period counts, however long ago its site was last read."""
    if "activity" not in table or "coverage" in table:
        return np.zeros(len(table), bool)
    return np.asarray(table.activity == STATES[RETIRED])


def most_urgent_first(table: SiteTable) -> Ints:
    """The positions of the suspects, then of the sites past a limit, from the farthest past it."""
    beyond = np.full(len(table), -1.0)
    for limit in limits_in(table):
        beyond = np.where(table[limit.column] == "yes", np.maximum(beyond, (table.value - limit.value).abs()), beyond)
    beyond[is_retired(table)] = -1
    beyond[(table.suspect == "yes").to_numpy()] = np.inf
    return np.argsort(-beyond, kind="stable")[: (beyond >= 0).sum()]


def thinned(table: SiteTable, most: int) -> SiteTable:
    """At most so many sites: the most urgent, and a seeded choice of all."""
    if len(table) <= most:
        return table
    urgent = most_urgent_first(table)[: int(_URGENT_SHARE * most)]
    return table.iloc[np.union1d(urgent, subsample(len(table), most - len(urgent)))]


def _is_number(column: str) -> bool:
    return column in _NUMBERS or column.startswith("times_")


def _yes_or_no(holds: Bools) -> Any:
    return pd.Categorical.from_codes(holds.astype(int), ["no", "yes"])


def _numbers(column: Any) -> list[str]:
    return ["" if np.isnan(value) else f"{value:.12g}" for value in column.tolist()]
