"""The charts of the area past each limit, through a region's runs."""

from typing import Any

from krigeflow.report.figures import png, styled
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.charts import areas_through_time
from krigeflow.report.pages.evidence import Chart
from krigeflow.report.spelling import with_unit
from krigeflow.report.units import area_unit


def area_charts(areas: Any, maps: dict[str, MapFiles]) -> list[Chart]:
    """From the table of `areas.csv`, for today's variables and limits. Of runs on one date, the last counts."""
    charts = []
    for files in maps.values():
        for limit in files.limits:
            own = areas[(areas.variable == files.variable) & (areas.side == limit.side) & (areas.limit == limit.value)]
            if len(own := own.drop_duplicates("date", keep="last").sort_values("date")) < 2:
                continue
            unit, size = area_unit(own.mapped.max(), files.grid.crs)
            likely, uncertain = own[["likely", "uncertain"]].to_numpy().T / size
            with styled():
                image = png(areas_through_time(own.date.tolist(), likely, uncertain, limit.side, unit), dpi=130)
            charts.append(Chart(image, f"{files.variable} {with_unit(str(limit), files.unit)}, on each mapped date"))
    return charts
