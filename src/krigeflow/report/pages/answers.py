"""The first screen's answers: is it over the limit, and what has changed?"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from krigeflow.analysis.areas import LIKELY, PARTS_OF_A_CHANGE, PARTS_OF_A_LIMIT, UNLIKELY, Parts
from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.site_table import SiteTable, is_retired
from krigeflow.analysis.trends.seasonal_kendall import FALLING, NONE, RISING, TOO_SHORT
from krigeflow.preprocess.mann_kendall import LEVEL
from krigeflow.report.colours.legends import legend_of
from krigeflow.report.explorer.markers import spell_reading
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.compliance import is_count, most_often, periods
from krigeflow.report.sites import is_too_coarse
from krigeflow.report.spelling import counted, rounded, spell_area, spell_date, with_unit

_NAMED = 300  # sites in one answer
_TONES = ("plain", "clear", "open", "past")  # the worst last
_TONES_OF_GRADES = {"fit": "clear", "care": "open", "unfit": "past"}
_TOO_COARSE = "the map cannot tell, since most sites' readings are too coarse"

Named = tuple[str, str]  # a site, and what follows its name


@dataclass(frozen=True)
class Line:
    label: str
    text: str
    sites: list[Named] = field(default_factory=list)  # the most important first
    unnamed: int = 0  # further sites, which only the table of sites has
    shows: dict[str, str] = field(default_factory=dict)  # the `layer` and the `classes` in which the map has its area


@dataclass(frozen=True)
class Answer:
    heading: str
    tone: str  # one of `_TONES`
    lines: list[Line]
    note: str  # what its words mean


def of_a_limit(files: MapFiles, limit: Limit, sites: SiteTable) -> Answer:
    count, retired = files.sites_past[limit], sites[is_retired(sites) & (sites[limit.column] == "yes")]
    current = sites[~is_retired(sites)]
    unknown = _with_readings(current[current[limit.column] == "unknown"], files)
    past = current[current[limit.column] == "yes"].sort_values("value", ascending=limit.side == "under", kind="stable")
    named = _with_readings(past, files)
    lines = [
        Line(f"Measured {limit.side} it", counted(count, "site") if count else "no site", named, count - len(named))
    ]
    if unknown:
        lines.append(
            Line("Read too seldom to tell" if is_count(files) else "Reported too coarsely to tell", "", unknown)
        )
    return Answer(
        heading=f"Is it {with_unit(str(limit), files.unit)}?",
        tone=_tone(files, limit, sites),
        lines=[
            *lines,
            *_areas_past(files, limit, sites),
            *[Line(f"Retired, and last read {limit.side} it", "", _with_readings(retired, files))] * (len(retired) > 0),
            *_of_the_period(files, sites, None if is_count(files) else limit),
        ],
        note=f"Likely: a chance above {LIKELY:.0%}. Cannot tell: from {UNLIKELY:.0%} to {LIKELY:.0%}.",
    )


def of_the_classes(files: MapFiles) -> Iterator[Answer]:
    if files.class_names:
        areas = files.record.areas
        ranked = sorted(areas.of("classes").items(), key=lambda pair: -pair[1])
        numbers = {name: number for number, name in enumerate(files.class_names.values())}
        lines = [_area(files, name, area, "class", [numbers[name]]) for name, area in ranked]
        yield Answer("Where is each class the likeliest?", "plain", lines, "chances.tif has the chance of each.")


def of_free_product(files: MapFiles) -> Iterator[Answer]:
    if wells := sorted(files.record.free_product, key=lambda well: well["date"], reverse=True):
        named = [
            (well["site"], f" with {well['product']}" + f" on {well['date'][:10]}" * bool(well["date"]))
            for well in wells
        ]
        bound = with_unit(f"{wells[0]['value']:g}", files.unit)
        note = f"Such a well is not sampled. The map takes it to be over {bound}, but it counts as no reading."
        yield Answer(
            "Is there free product?", "past", [Line("At the last visit", counted(len(wells), "well"), named)], note
        )


def of_the_record(files: MapFiles, sites: SiteTable) -> Iterator[Answer]:
    """What the answers about the limits and the change leave unsaid."""
    if is_count(files) and not files.limits:
        note = "With map.allowed_times, this page says where that count is passed."
        yield Answer("How often was the limit passed?", "plain", _of_the_period(files, sites, None), note)
    if not files.record.since and "trend_p" in sites and sites.trend_p.notna().any():
        yield of_the_trends(sites)


def _of_the_period(files: MapFiles, sites: SiteTable, only: Limit | None) -> list[Line]:
    found = (each for each in periods(files) if only in (None, each[0]))
    return [Line(label, total, *most_often(files, sites, limit, _NAMED)) for limit, label, total in found]


def in_brief(files: MapFiles) -> Answer:
    """For a page of several maps: a line for each limit, and the worst tone that a limit or the verdict gives."""
    sites, lines = files.sites, []
    tones = [_TONES_OF_GRADES.get(files.record.verdict.grade, "plain")]
    for limit, count in files.sites_past.items():
        unknown = int((sites[limit.column] == "unknown").sum())
        text = f"measured at {counted(count, 'site')}"
        if unknown:
            fault = "few" if is_count(files) else "coarse"
            text += f", and perhaps at {unknown:,} whose readings are too {fault} to tell"
        lines += [Line(with_unit(str(limit).capitalize(), files.unit), text), *_areas_past(files, limit, sites)]
        tones.append(_tone(files, limit, sites))
    lines += [Line(label, total) for _, label, total in periods(files)]
    heading = files.variable + f" ({files.unit})" * bool(files.unit)
    return Answer(heading, max(tones, key=_TONES.index), lines, note="")


def _tone(files: MapFiles, limit: Limit, sites: SiteTable) -> str:
    areas = files.record.areas.of(limit.layer)
    if files.sites_past[limit] or (areas["likely"] and not is_too_coarse(sites, limit)):
        return "past"
    was_past = not files.record.statistic and sites[f"times_{limit.column}"].any()
    return "open" if was_past or areas["uncertain"] or (sites[limit.column] == "unknown").any() else "clear"


def of_the_change(files: MapFiles, sites: SiteTable) -> Answer:
    areas, trends = _areas(files, "rise", PARTS_OF_A_CHANGE, {"rose": "Rose", "fell": "Fell"}), of_the_trends(sites)
    return Answer(
        heading=f"What changed since {spell_date(files.record.since or '')}?",
        tone="plain",
        lines=[*areas, *_turnover(files), *trends.lines],
        note=f"Rose or fell: the change's 95% interval excludes zero. {trends.note}",
    )


def of_the_trends(sites: SiteTable) -> Answer:
    lines, tested = [], int(sites.call.isin([RISING, FALLING, NONE]).sum())
    for call in (RISING, FALLING) if tested else ():
        found = sites[sites.call == call].sort_values("trend_per_year", key=abs, ascending=False, kind="stable")
        named = [(site.site, site.trend.removeprefix(call)) for site in found[:_NAMED].itertuples()]
        text = counted(len(found), "site") if len(found) else "no site"
        lines.append(Line(f"A {call} trend", text, named, len(found) - len(named)))
    if short := int((sites.call == TOO_SHORT).sum()):
        lines.append(Line("Too short to tell a trend from a season", counted(short, "site")))
    note = (
        "Trends are over all of a site's readings, and allow for the seasons and for successive readings being alike. "
        f"Of the {counted(tested, 'site')} tested, chance alone would call about {rounded(LEVEL * tested, 2)}."
    )
    return Answer("Is there a trend?", "plain", lines, note if tested else "A trend needs over two years of readings.")


def _turnover(files: MapFiles) -> Iterator[Line]:
    for own, label in ((files.record.joined, "Joined since then"), (files.record.left, "Left, or not read since then")):
        if own and own.count:
            named = [(site, "") for site in own.sites[:_NAMED]]
            yield Line(label, counted(own.count, "site"), named, own.count - len(named))


def _areas_past(files: MapFiles, limit: Limit, sites: SiteTable) -> list[Line]:
    if is_too_coarse(sites, limit):
        return [Line("Area", _TOO_COARSE)]
    labels = {"likely": f"Likely {limit.side} it", "uncertain": "Cannot tell"}
    return _areas(files, limit.layer, PARTS_OF_A_LIMIT, labels)


def _areas(files: MapFiles, layer: str, parts: Parts, labels: dict[str, str]) -> list[Line]:
    """The parts end on the layer's class breaks, so each is some of its classes."""
    tops, areas = np.array([*legend_of(layer, {}, ()).breaks, 1]), files.record.areas.of(layer)
    return [
        _area(files, label, areas[part], layer, np.flatnonzero(parts[part](tops)).tolist())
        for part, label in labels.items()
    ]


def _area(files: MapFiles, label: str, area: float, layer: str, classes: list[int]) -> Line:
    shows = {"layer": layer, "classes": ",".join(map(str, classes))} if area else {}
    return Line(label, spell_area(area, files.record.areas.mapped, files.grid.crs), shows=shows)


def _with_readings(sites: SiteTable, files: MapFiles) -> list[Named]:
    """A reading of another day than the map's is given with its date."""
    sites = sites.assign(date="") if files.record.statistic else sites
    return [
        (
            site.site,
            f" with {with_unit(spell_reading(site), files.unit)}"
            + f" on {site.date[:10]}" * (site.date[:10] not in ("", (files.date or "")[:10]))
            + " (suspect)" * (site.suspect == "yes"),
        )
        for site in sites[:_NAMED].itertuples()
    ]
