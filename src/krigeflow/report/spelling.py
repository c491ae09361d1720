"""Areas, places, dates and trends in a reader's words."""

from typing import Any

import numpy as np

from krigeflow.analysis.site_table import SiteTable
from krigeflow.analysis.trends.seasonal_kendall import FALLING, NONE, RISING, TOO_SHORT
from krigeflow.raster.grid import Grid
from krigeflow.report.map_files import MapFiles
from krigeflow.report.units import area_unit
from krigeflow.survey.positions.crs import WGS84, reproject


def rounded(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def spell_area(area: float, mapped: float, crs: str | None) -> str:
    if not area:
        return "nowhere"
    (unit, size), share = area_unit(mapped, crs), area / mapped
    percent = "under 1%" if share < 0.005 else "over 99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"
    return f"{rounded(area / size)} {unit} ({percent} of the map)"


def spell_position(grid: Grid) -> str:
    if grid.crs is None:
        return "in coordinates with no CRS"
    lon, lat = reproject(np.mean(np.reshape(grid.bounds, (2, 2)), axis=0, keepdims=True), grid.crs, WGS84)[0].tolist()
    return f"around {abs(lat):.2f}° {'NS'[lat < 0]}, {abs(lon):.2f}° {'EW'[lon < 0]}"


def spell_date(date: str) -> str:
    """To the minute, if it has a time."""
    return date[:16].replace("T", " ")


def spell_period(files: MapFiles) -> str:
    first, last = files.record.survey.period or (None, None)
    if files.record.date:
        return f"The state on {spell_date(files.record.date)}"
    return "Readings " + ("with no dates" if not first else f"of {last}" if first == last else f"of {first} to {last}")


def with_trends_in_words(sites: SiteTable, unit: str | None) -> SiteTable:
    """Puts the column `trend` in words, and keeps its `call`. Both are empty in a table that has no such column."""
    if "trend" not in sites:
        return sites.assign(trend="", call="")

    def spell(site: Any) -> str:
        if site.trend not in (RISING, FALLING):
            return {NONE: "no clear trend", TOO_SHORT: "too short to tell a trend"}[site.trend]
        slope = f" by {with_unit(rounded(abs(site.trend_per_year), 2), unit)} a year"
        agrees = site.trend_per_year > 0 if site.trend == RISING else site.trend_per_year < 0
        return f"{site.trend}{slope if agrees else ''}"

    return sites.assign(call=sites.trend, trend=[spell(site) for site in sites.itertuples()])
