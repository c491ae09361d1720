"""`sites.csv`: each site's newest reading, against the limits, and its trend."""

import numpy as np
import pyarrow as pa

from krigeflow.arrays import Bools, Dates, Floats, Ints
from krigeflow.report.limits import ANSWERS, Limit, newest_readings
from krigeflow.report.site_trends import COLUMNS, site_trends
from krigeflow.survey.positions.crs import reproject
from krigeflow.survey.record import Survey
from krigeflow.survey.text.export import csv_lines

_DENSE = 1000  # sites with no names; a table of more would only repeat the survey


def sites_csv(readings: Survey, suspect: Bools, limits: tuple[Limit, ...], crs: str | None) -> str:
    """`suspect` marks readings, and `crs` is the map's."""
    site, first = readings.site_numbers()
    newest, passed = newest_readings(readings), [limit.passed(readings) for limit in limits]
    # Of several readings on the last date, the one that needs most attention stands for the site.
    order = np.lexsort((readings.values, suspect, np.max([0 * site, *passed], axis=0), newest, site))
    shown = order[np.flatnonzero(np.diff(site[order], append=-1))]
    is_suspect = np.bincount(site, suspect) > 0
    listed = is_suspect if len(first) > _DENSE and not readings.site_labels.names else np.ones(len(first), bool)

    def worst(answers: Ints) -> list[str]:
        highest = np.zeros(len(first), int)
        np.maximum.at(highest, site[newest], answers[newest])
        return [ANSWERS[each] for each in highest[listed]]

    rows = shown[listed]
    x, y = reproject(readings.coords[rows], readings.crs, crs).T
    censored = readings.censored[rows]
    columns = {
        "site": readings.site_names(rows),
        "x": _numbers(x),
        "y": _numbers(y),
        "readings": _numbers(np.bincount(site)[listed]),
        "date": [""] * len(rows) if readings.dates is None else _dates(readings.dates[rows]),
        "value": _numbers(np.where(censored, readings.limits[rows], readings.values[rows])),
        "censored": np.where(censored, "yes", "no").tolist(),
        "sign": np.select([readings.above[rows], censored], [">", "<"], "").tolist(),
        "suspect": np.where(is_suspect[listed], "yes", "no").tolist(),
        **{limit.column: worst(answers) for limit, answers in zip(limits, passed, strict=True)},
    }
    if readings.dates is not None:
        columns |= dict(zip(COLUMNS, map(_numbers, site_trends(readings, listed).T), strict=True))
    header = csv_lines([pa.array([name]) for name in columns])
    return header + csv_lines([pa.array(cells, pa.string()) for cells in columns.values()]) if len(rows) else header


def _numbers(values: Floats | Ints) -> list[str]:
    return ["" if np.isnan(value) else f"{value:.12g}" for value in values.tolist()]


def _dates(dates: Dates) -> list[str]:
    return [text.replace("NaT", "").removesuffix("T00:00:00") for text in dates.astype(str).tolist()]
