"""The sites on a map: their colours, and what a click on one shows."""

from typing import Any

import numpy as np

from krigeflow.analysis.compliance.limits import limits_in
from krigeflow.analysis.leading import LAYER_OF
from krigeflow.analysis.site_table import SiteTable
from krigeflow.arrays import Ints
from krigeflow.readings.rounds import as_days
from krigeflow.report.layers import Layer
from krigeflow.report.sites import most_urgent_first
from krigeflow.survey.record import Survey

History = list[tuple[float | None, float, str, str]]
"""Days since 1970, the value or its limit, `<` or `>` for a limit, and any free product that it stands for."""

_READINGS = 150_000  # in all the histories of a page
_MOST_LABELLED = 80  # sites


def site_classes(sites: SiteTable, layer: Layer) -> Ints:
    """Each site's class in a layer's legend; −1 where a reading says nothing of that layer."""
    limits, none = limits_in(sites), np.full(len(sites), -1)
    if layer.name in LAYER_OF.values():
        values = sites.value.to_numpy()
        values = np.nextafter(values, np.select([sites.sign == "<", sites.sign == ">"], [-np.inf, np.inf], values))
        unknown = (sites[[limit.column for limit in limits]] == "unknown").any(axis=1)
        return np.where(unknown, none, layer.legend.classes_of(values))
    for limit in limits:
        if limit.layer == layer.name:
            answers = sites[limit.column]
            return np.select([answers == "no", answers == "yes"], [0, len(layer.legend.breaks)], none)
    return none


def spell_reading(site: Any) -> str:
    """Of a row of a `SiteTable`."""
    return getattr(site, "reading", "") or f"{site.sign}{site.value:.9g}"


def histories(readings: Survey, sites: SiteTable, share: float = 1.0) -> list[History]:
    """Each site's readings in order. If they are too many for a `share` of a page, each site's newest."""
    site = readings.site_numbers()[0]
    days = np.full(len(site), np.nan)
    if readings.dates is not None:
        days = np.where(np.isnat(readings.dates), np.nan, as_days(readings.dates))
    order = np.flatnonzero(np.isin(site, sites.index))
    order = order[np.lexsort((np.nan_to_num(days[order], nan=-np.inf), site[order]))]
    values = readings.reported
    most = len(order) if len(order) <= share * _READINGS else max(int(share * _READINGS) // len(sites), 1)
    return [
        [
            (
                None if np.isnan(days[row]) else round(days[row], 4),
                float(f"{values[row]:.9g}"),
                "" if np.isnan(readings.limits[row]) else ">" if readings.above[row] else "<",
                readings.spell(row) if readings.product is not None and readings.product[row] else "",
            )
            for row in rows[-most:].tolist()
        ]
        for rows in np.split(order, np.flatnonzero(np.diff(site[order])) + 1)
    ]


def _reading(site: Any) -> str:
    return (
        getattr(site, "product", "")
        or getattr(site, "reading", "").partition(" (")[0]
        or f"{site.sign}{float(f'{site.value:.5g}'):.12g}"
    )


def site_labels(sites: SiteTable) -> list[tuple[int, str, bool]]:
    """The position of each site to label, its name and reading, and whether it is past a limit. Those come first.

    Of many sites only the most urgent are labelled. One that is named by its position gets its reading alone.
    """
    urgent = most_urgent_first(sites)
    order = [*urgent, *np.setdiff1d(np.arange(len(sites)), urgent)] if len(sites) <= _MOST_LABELLED else urgent[:25]
    if "reading" in sites and (sites.site.str[:1] == "(").all() and not limits_in(sites):  # the colours say it all
        return []
    past = (sites[[limit.column for limit in limits_in(sites)]] == "yes").any(axis=1).to_numpy()
    rows = zip(order, sites.iloc[order].itertuples(), strict=True)
    return [
        (int(at), f"{site.site[:24]}: " * (site.site[:1] != "(") + _reading(site), bool(past[at])) for at, site in rows
    ]
