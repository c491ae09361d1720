"""The first screen's answers: is it over the limit, and what has changed?"""

from dataclasses import dataclass, field

import numpy as np

from krigeflow.report.areas import LIKELY, PARTS_OF_A_CHANGE, PARTS_OF_A_LIMIT, UNLIKELY, Parts
from krigeflow.report.explorer.layers import Layer
from krigeflow.report.explorer.markers import spell_reading
from krigeflow.report.limits import Limit
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.spelling import SIGNIFICANT, counted, spell_area, spell_place, with_unit
from krigeflow.report.sites import SiteTable

_NAMED = 300  # sites in one answer


@dataclass(frozen=True)
class Line:
    label: str
    text: str
    sites: list[str] = field(default_factory=list)  # the most important first
    unnamed: int = 0  # further sites, which only the table of sites has


@dataclass(frozen=True)
class Answer:
    heading: str
    tone: str  # past, open, clear or plain
    lines: list[Line]
    note: str  # what its words mean


def of_a_limit(files: MapFiles, limit: Limit, sites: SiteTable, chance: Layer) -> Answer:
    count, areas = files.sites_past(limit) or 0, files.record["areas"][limit.layer]
    past = sites[sites[limit.column] == "yes"].sort_values("value", ascending=limit.side == "under", kind="stable")
    named, unknown = _with_readings(past, files), _with_readings(sites[sites[limit.column] == "unknown"], files)
    lines = [
        Line(f"Measured {limit.side} it", counted(count, "site") if count else "no site", named, count - len(named))
    ]
    if unknown:
        lines.append(Line("Reported too coarsely to tell", "", unknown))
    labels = {"likely": f"Likely {limit.side} it", "uncertain": "Cannot tell"}
    return Answer(
        heading=f"Is it {limit.side} {with_unit(f'{limit.value:.12g}', files.unit)}?",
        tone="past" if count or areas["likely"] else "open" if unknown or areas["uncertain"] else "clear",
        lines=[*lines, *_areas(files, chance, PARTS_OF_A_LIMIT, labels)],
        note=f"Likely: a chance above {LIKELY:.0%}. Cannot tell: from {UNLIKELY:.0%} to {LIKELY:.0%}.",
    )


def of_the_change(files: MapFiles, sites: SiteTable, rise: Layer) -> Answer:
    lines, trending = (
        _areas(files, rise, PARTS_OF_A_CHANGE, {"rose": "Rose", "fell": "Fell"}),
        sites.trend_p < SIGNIFICANT,
    )
    for label, sign in (("Sites with a rising trend", 1), ("Sites with a falling trend", -1)):
        found = sites[trending & (sign * sites.trend_s > 0)].sort_values("trend_p", kind="stable")
        named = [f"{site.site} ({site.trend})" for site in found[:_NAMED].itertuples()]
        lines.append(Line(label, f"{len(found):,}" if len(found) else "none", named, len(found) - len(named)))
    tested = int(sites.trend_p.notna().sum())
    return Answer(
        heading=f"What changed since {files.record['since']}?",
        tone="plain",
        lines=lines if tested else lines[:2],
        note="Rose or fell: the change's 95% interval excludes zero. "
        + (
            f"Trends are over all of a site's readings. Of the {tested:,} sites tested, about 1 in "
            f"{1 / SIGNIFICANT:.0f} would show one by chance, and more if successive readings are alike."
            if tested
            else "No site has the three dates that a trend needs."
        ),
    )


def _areas(files: MapFiles, layer: Layer, parts: Parts, labels: dict[str, str]) -> list[Line]:
    areas, mapped, lines = files.record["areas"], np.isfinite(layer.cells), []
    for part, label in labels.items():
        area, place = areas[layer.name][part], spell_place(parts[part](layer.cells), mapped)
        text = spell_area(area, areas["mapped"], files.grid.crs)
        lines.append(Line(label, f"{text}, {place}" if area and place else text))
    return lines


def _with_readings(sites: SiteTable, files: MapFiles) -> list[str]:
    """A reading from before the mapped round is given with its date."""
    recent = files.record.get("round_start") or files.date or ""
    return [
        f"{site.site} with {with_unit(spell_reading(site), files.unit)}"
        + f" on {site.date[:10]}" * ("" < site.date < recent)
        + " (suspect)" * (site.suspect == "yes")
        for site in sites[:_NAMED].itertuples()
    ]
