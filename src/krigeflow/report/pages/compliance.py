"""How often and when each site was past each limit, in a reader's words."""

from collections.abc import Iterator
from typing import Any

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.site_table import SiteTable
from krigeflow.raster.settings import TIMES_OVER
from krigeflow.report.map_files import MapFiles
from krigeflow.report.run_file import Exceedances
from krigeflow.report.spelling import counted, spell_date, with_unit


def is_count(files: MapFiles) -> bool:
    """Whether the map is of the days over a limit, and so has another unit and other limits than the readings."""
    return files.settings.statistic == TIMES_OVER


def readings_unit(files: MapFiles) -> str | None:
    return files.record.statistic.unit or None if files.record.statistic else files.unit


def periods(files: MapFiles) -> Iterator[tuple[Limit, str, str]]:
    """Each limit of the readings, a label and the total. None if each site has one reading, which says it all."""
    is_series = files.record.statistic or files.sites.readings.max() > 1
    for each in files.record.exceedances if is_series else ():
        label = f"Readings {with_unit(str(each.of), readings_unit(files))} in the period"
        yield each.of, label + ", at all depths" * (files.record.depth is not None), _total(each)


def most_often(files: MapFiles, sites: SiteTable, limit: Limit, most: int) -> tuple[list[tuple[str, str]], int]:
    """The sites that were past the limit most often, and how many more there are. Retired sites come last."""
    past = sites[sites[times := f"times_{limit.column}"] > 0].sort_values(times, ascending=False, kind="stable")
    if "activity" in past:
        past = past.sort_values("activity", key=lambda each: each == "retired", kind="stable")
    named = [(site.site, f" {how_often(files, site, limit)}") for _, site in past[:most].iterrows()]
    return named, len(past) - len(named)


def how_often(files: MapFiles | None, site: Any, limit: Limit) -> str:
    """Of a row of a `SiteTable`."""
    times, last = int(site[f"times_{limit.column}"]), spell_date(site[f"last_{limit.column}"])
    if not last:
        return "once" if times == 1 else f"{times:,} times"
    is_hourly = files is not None and files.settings.average == "hour"
    periods = f"in {times:,} hours" if is_hourly else f"on {times:,} days"
    return f"on {last}" if times == 1 else f"{periods}, the last on {last}"


def _total(described: Exceedances) -> str:
    if not described.readings:
        return "none"
    first, last = (described.first or "")[:10], (described.last or "")[:10]
    when = "" if not first else f", on {last}" if first == last else f", from {first} to {last}"
    return f"{described.readings:,} at {counted(described.sites, 'site')}{when}"
