"""`index.html`: the page of a region, or of several variables from one run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from krigeflow.analysis.compliance.limits import limits_in
from krigeflow.analysis.site_table import SiteTable
from krigeflow.analysis.trends.seasonal_kendall import FALLING, RISING
from krigeflow.report.explorer.free_product import with_product_wells
from krigeflow.report.explorer.map_data import MapData, Packer
from krigeflow.report.explorer.markers import histories, spell_reading
from krigeflow.report.explorer.run_change import RUN_CHANGE
from krigeflow.report.explorer.static_maps import StaticMaps
from krigeflow.report.layers import Layer
from krigeflow.report.linework.drawn import VERTICES, map_linework
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages import answers
from krigeflow.report.pages.chapters import Chapter
from krigeflow.report.pages.compliance import how_often, is_count, readings_unit
from krigeflow.report.pages.downloads import downloads
from krigeflow.report.pages.flow import flow_answer, flow_table
from krigeflow.report.pages.slider import EarlierRuns, Frame, Run, map_data
from krigeflow.report.pages.templating import render
from krigeflow.report.sites import most_urgent_first, thinned
from krigeflow.report.spelling import with_trends_in_words, with_unit
from krigeflow.survey.record import Survey

_ROWS = 6000  # in the table of sites
_FEW, _CHAPTERS = 4, 24  # variables: up to the first, all of their sheets are printed, and up to the second, one


@dataclass(frozen=True)
class PageStatus:
    """What a region's page says beside its maps. Times are in ISO 8601."""

    state: str
    written: str
    reasons: Sequence[str] = ()  # the gravest first
    changes: Sequence[str] = ()
    is_held: bool = False  # the run that brought those
    messages: Sequence[tuple[str, str, Sequence[str]]] = ()  # each one's time, title and all of its sentences


def index_page(current: Run | None, earlier: EarlierRuns | None = None, **facts: Any) -> str:
    """`current` is None before a region's first map. `facts` are a region's."""
    facts = {"region": None, "status": None, "area_charts": [], "problems": [], "years": {}, "run_change": None} | facts
    if current is None:
        return render("index", run=None, **facts)
    packer = Packer()
    # The current maps get half of the room, and give all others their colour classes and their leading layer.
    share = 1 / (len(current.maps) * (2 if earlier else 1))
    shown = {name: map_data(files, share, {}, files.lead) for name, files in current.maps.items()}
    for name, files in current.maps.items():
        shown[name] = _in_full(shown[name], files, current.readings.get(name), share)
    frames: list[Frame] = [{"label": current.label, "maps": [packer.add(each) for each in shown.values()]}]
    if earlier:
        frames += earlier.frames(current, shown, packer, share, facts["problems"])
    if any(any(frame["changes"]) for frame in frames[1:]):
        facts["run_change"] = RUN_CHANGE
    answered = {f"{name}: " * bool(name) + each for name, own in current.maps.items() for each in own.limit_warnings}
    return render(
        "index",
        run=current,
        warnings=[warning for warning in current.record.warnings if warning not in answered],
        summaries=[
            (files, answers.in_brief(files), [*answers.of_free_product(files)]) for files in current.maps.values()
        ],
        downloads=[downloads(files) for files in current.maps.values()],
        chapters=[
            Chapter.of(files, None if len(shown) <= _FEW else 1) for files in [*current.maps.values()][:_CHAPTERS]
        ],
        flow_answer=flow_answer(first := next(iter(current.maps.values()))),
        flow=flow_table(first),
        still=[(replace(each, layers=_for_print(each)), StaticMaps.of(each)) for each in shown.values()],
        data=packer.packed({"runs": frames[::-1]}),
        **_site_rows(current),
        **facts,
    )


def _in_full(shown: MapData, files: MapFiles, readings: Survey | None, share: float) -> MapData:
    """With what only the current maps get."""
    is_dated = (
        not (is_count(files) or files.class_names)
        and readings is not None
        and readings.period
        and len(files.sites) == len(readings.site_numbers()[1])
    )
    past = histories(readings, shown.sites, share) if readings is not None and is_dated else None
    linework = map_linework(files, shown.layers, int(share * 3 * VERTICES))
    return with_product_wells(replace(shown, histories=past, linework=linework), files.record.free_product)


def _for_print(shown: MapData) -> list[Layer]:
    return [layer for layer in shown.layers if layer is shown.layers[0] or layer.name.startswith(("exceed", "below"))]


def _site_rows(run: Run) -> dict[str, Any]:
    """The table's rows, each variable's most urgent first, and how many there would be if none were left out."""
    tables = [(files.variable, files, files.sites) for files in run.maps.values()]
    every: list[tuple[str, MapFiles | None, SiteTable]] = [*tables, *((n, None, t) for n, t in run.unmapped.items())]
    rows = [row for name, files, table in every for row in _rows_of(name, files, thinned(table, _ROWS // len(every)))]
    rows.sort(
        key=lambda row: (
            -row["urgency"],
            -row["times"] * (not row["urgency"] and row["site"].get("activity") != "retired"),
        )
    )
    return {"rows": rows, "all_rows": sum(len(table) for *_, table in every)}


def _rows_of(variable: str, files: MapFiles | None, sites: SiteTable) -> Iterator[dict[str, Any]]:
    unit, of_readings = (files.unit, readings_unit(files)) if files else (None, None)
    limits, counted, urgent = limits_in(sites), limits_in(sites, "times_"), most_urgent_first(sites)
    sites = with_trends_in_words(sites, of_readings)
    for _, site in sites.iloc[[*urgent, *np.setdiff1d(np.arange(len(sites)), urgent)]].iterrows():
        passed = {with_unit(str(limit), unit): site[limit.column] for limit in limits}
        times = {limit: site[f"times_{limit.column}"] for limit in counted}
        yield {
            "variable": variable,
            "site": site,
            "is_mapped": files is not None,
            "reading": with_unit(spell_reading(site), unit),
            "answers": passed,
            "period": [
                f"{with_unit(str(each), of_readings)} {how_often(files, site, each)}" for each in counted if times[each]
            ],
            "times": sum(times.values()),
            "urgency": sum({"yes": 2 * len(limits), "unknown": 1, "no": 0}[each] for each in passed.values())
            * (site.get("activity") != "retired" or "coverage" in site),
            "slope": site.trend_per_year if site.call in (RISING, FALLING) else 0,
        }
