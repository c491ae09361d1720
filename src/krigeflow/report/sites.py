"""`sites.csv` as it is read back, and which of its sites a page has room for."""

from typing import IO, Any

import numpy as np
import pandas as pd

from krigeflow.analysis.compliance.exceedances import dates_of, spell_dates
from krigeflow.analysis.compliance.limits import Limit, limits_in
from krigeflow.analysis.site_table import SiteTable, is_retired, newest_by_site, with_names_and_trends
from krigeflow.analysis.trends.site_trends import COLUMNS
from krigeflow.arrays import Bools, Ints, subsample
from krigeflow.survey.record import Survey
from krigeflow.survey.text.export import as_given

MOST_DRAWN = 5000  # sites on a map; a browser slows down with more

_NUMBERS = ("x", "y", "readings", "value", "mean", "highest", "coverage", "capture", *COLUMNS)
_URGENT_SHARE = 0.25  # of a thinned table; with more, the sites that are shown would misrepresent the survey


def read_sites(file: IO[bytes]) -> SiteTable:
    table = pd.read_csv(file, dtype=str, keep_default_na=False)
    numbers = {name: pd.to_numeric(table[name]) for name in table if name in _NUMBERS or name.startswith("times_")}
    numbers |= {"reading": as_given(table.reading)} if "reading" in table else {}
    return table.assign(**numbers, site=as_given(table.site))


def drawn_sites(
    listed: SiteTable, readings: Survey, suspect: Bools, limits: tuple[Limit, ...], crs: str | None
) -> tuple[SiteTable, int]:
    """Those that a report draws, and how many there are in all. `listed` is `sites.csv`, which may lack some."""
    if len(listed) == (count := len(readings.site_numbers()[1])) and readings.product is None:
        return thinned(listed, MOST_DRAWN), count
    table = thinned(newest_by_site(readings, suspect, limits, crs), MOST_DRAWN)
    return with_names_and_trends(table, readings, limits), count


def describe_free_product(readings: Survey, limits: tuple[Limit, ...], crs: str | None) -> dict[str, Any]:
    """For `run.json`: the wells that held it at their last visit, as rows of a table of sites."""
    if readings.product is None:
        return {}
    sites = newest_by_site(readings, np.zeros(len(readings.values), bool), limits, crs)
    return {"free_product": with_names(sites[sites["product"] != ""], readings).drop(columns="row").to_dict("records")}


def with_names(sites: SiteTable, readings: Survey) -> SiteTable:
    """Some rows of `newest_by_site`, with all that a marker needs but no trend."""
    rows = sites.row.to_numpy()
    return sites.assign(site=readings.site_names(rows), date=spell_dates(dates_of(readings)[rows]), trend="")


def is_too_coarse(sites: SiteTable, limit: Limit) -> bool:
    """Whether most readings cannot tell, as <100 against 50, so that the map's chances say nothing."""
    return bool((sites[limit.column] == "unknown").mean() > 0.5)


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
