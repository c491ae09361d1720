"""The page of `krigeflow advise`: the answer, the curve, the map and the two lists."""

from typing import Any

import numpy as np

from krigeflow.analysis.advice.advise import ADD, AREA, DROP, LOG_ERROR, Advice
from krigeflow.report.explorer.layer_values import read_layers
from krigeflow.report.figures import png, styled
from krigeflow.report.linework.drawn import surroundings
from krigeflow.report.linework.geopackage import TRACED_CELLS
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.answers import Answer, Line
from krigeflow.report.pages.charts import uncertainty_against_sites
from krigeflow.report.pages.templating import render
from krigeflow.report.sheets.sheet import Marks, Sheet
from krigeflow.report.spelling import counted, rounded, spell_period, with_unit
from krigeflow.report.units import area_unit

_MARKS = {ADD: ("place to add, by rank", "P", "#006d2c"), DROP: ("site to drop, by rank", "X", "#6a3d9a")}


def advice_files(advice: Advice, files: MapFiles, **facts: Any) -> dict[str, bytes | str]:
    """`files` are those of the map that the advice is for."""
    name, unit, size = "error", files.unit or "the survey's unit", 1.0
    if advice.measure == AREA:
        name, (unit, size) = "area called wrongly", area_unit(advice.today, files.grid.crs)
    unit = "log10" if advice.measure == LOG_ERROR else unit
    lists = {action: advice.table[advice.table.action == action] for action in (ADD, DROP)}
    added, dropped = (each.uncertainty.to_numpy(float) / size for each in lists.values())
    with styled():
        curve = png(uncertainty_against_sites(advice.sites, advice.today / size, added, dropped, f"{name} ({unit})"))
    decimals = int(np.clip(-np.floor(np.log10(files.grid.cell)), 0, 7))
    rows = {
        action: [
            [
                row.rank,
                row.site,
                *(f"{each:.{decimals}f}" for each in (row.x, row.y)),
                rounded(row.uncertainty / size),
                f"{abs(row.change) / (advice.today or 1):.1%}",
            ]
            for row in own.itertuples()
        ]
        for action, own in lists.items()
    }
    sheet, answer = _sheet(files, lists).png(), _answer(advice, lists, name, unit, size)
    page = render(
        "advice", files=files, advice=advice, answer=answer, curve=curve, sheet=sheet, rows=rows, unit=unit, **facts
    )
    return {"advice.png": sheet, "report.html": page}


def _answer(advice: Advice, lists: dict[str, Any], name: str, unit: str, size: float) -> Answer:
    lines = [Line("Today", f"the expected {name} is {with_unit(rounded(advice.today / size), unit)}")]
    for label, own in zip(("With", "Without"), lists.values(), strict=True):
        if len(own):
            left = own.uncertainty.iloc[-1]
            text = f"{with_unit(rounded(left / size), unit)} ({left / (advice.today or 1) - 1:+.0%})".replace("-", "−")
            lines.append(Line(f"{label} {counted(len(own), 'new site' if label == 'With' else 'site')}", text))
    lines += [
        Line(f"Kept, as {why}", counted(len(own), "site"), [(site, "") for site in own])
        for why, own in advice.needed.items()
    ]
    meaning = (
        "A place is called wrongly if the map puts it on one side of a limit, and it lies on the other."
        if advice.measure == AREA
        else "The error is the root of the mean square over the map, without the noise of a reading."
    )
    note = f"{meaning} Each list starts from today's network, and each choice allows for those before it."
    return Answer("What would other sites change?", "plain", lines, note)


def _sheet(files: MapFiles, lists: dict[str, Any]) -> Sheet:
    (layer,) = read_layers(files, [files.limits[0].layer if files.limits else "std"], TRACED_CELLS)
    marks = [
        Marks(*_MARKS[action], own[["x", "y"]].to_numpy(float), [f"{action} {rank}" for rank in own["rank"]])
        for action, own in lists.items()
        if len(own)
    ]
    title, start = f"{files.variable}: advice on the network", files.record.round_start
    return Sheet(title, spell_period(files), files.grid, layer, files.sites, surroundings(files), start, marks)
