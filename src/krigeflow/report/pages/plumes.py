"""A plume's history on a page: the answer, the charts and the table."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.plumes.enclosure import POINTS, compass_point
from krigeflow.analysis.plumes.trends import CANNOT_TELL, FEWEST_ROUNDS, GROWING, SHRINKING, STABLE
from krigeflow.report.figures import png, styled
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.answers import Answer, Line
from krigeflow.report.pages.charts import figure_through_time
from krigeflow.report.pages.evidence import Chart
from krigeflow.report.spelling import counted, rounded, with_unit
from krigeflow.report.units import area_unit

_TONES = {GROWING: "past", CANNOT_TELL: "open", SHRINKING: "plain", STABLE: "plain"}
_NOTE = "Brackets give 90% intervals. A trend is a straight line through the rounds since its date."


@dataclass(frozen=True, eq=False)
class PlumePart:
    title: str
    answer: Answer
    charts: list[Chart]
    headings: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class _Figure:
    column: str
    title: str
    unit: str
    size: float = 1.0  # of that unit, in the table's

    def of(self, table: Any) -> Any:
        return table[[self.column + end for end in ("", "_low", "_high")]].to_numpy(float) / self.size


def plume_parts(files: MapFiles) -> list[PlumePart]:
    if not files.record.plume:
        return []
    table = pd.read_csv(io.BytesIO(files.folder.read(files.names["plume.csv"])))
    parts = []
    for found in files.record.plume:
        limit = Limit(found["side"], found["limit"])
        own = table[(table.side == limit.side) & np.isclose(table.limit, limit.value, rtol=1e-9, atol=0)]
        title, figures = f"The plume {with_unit(str(limit), files.unit)}", _figures(files, own)
        cells = [[_with_interval(each, figure.column) for each in figure.of(own)] for figure in figures]
        parts.append(
            PlumePart(
                title=title,
                answer=_answer(title, found, own, figures, files),
                charts=_charts(own, figures) if len(own) > 1 else [],
                headings=["Round", *(f"{each.title} ({each.unit})" for each in figures), "Enclosed"],
                rows=[list(row) for row in zip(own.date.str.replace("T", " "), *cells, own.closed, strict=True)],
            )
        )
    return parts


def _figures(files: MapFiles, table: Any) -> list[_Figure]:
    area = _Figure("area", "Area", *area_unit(table.area_high.max(), files.grid.crs))
    amount = _Figure("integral", "Integral", f"{files.unit or 'value'} × {'m²' if files.grid.crs else 'area'}")
    if table.mass.notna().any():
        amount = _Figure("mass", "Dissolved mass", "kg")
    return [area, amount, _Figure("x", "Centre", "x"), _Figure("y", "Centre", "y")]


def _answer(title: str, found: dict[str, Any], table: Any, figures: list[_Figure], files: MapFiles) -> Answer:
    if not table.area.any():
        text = "No round shows one among the wells."
        return Answer(f"{title}: none", "clear" if found["closed"] else "open", [Line("Area", text)], "")
    (area, amount, *_), at_least = figures, "at least " * (not found["closed"])
    lines = [
        Line(
            each.title, f"{at_least}{_with_interval(each.of(table)[-1], unit=each.unit)} on {table.date.iloc[-1][:10]}"
        )
        for each in (area, amount)
    ]
    lines.insert(1, Line(f"Area since {table.date.iloc[0][:10]}", _trend(found, 1 / area.size, area.unit)))
    if "lately" in found:
        lately = found["lately"]
        lines.insert(2, Line(f"Area since {lately['since'][:10]}", _trend(lately, 1 / area.size, area.unit)))
    scale = table[amount.column].abs().sum() / (table.integral.abs().sum() or 1)
    lines.append(Line(f"{amount.title} since {table.date.iloc[0][:10]}", _trend(found["integral"], scale, amount.unit)))
    length = "m" if files.grid.crs else "map units"
    lines += [Line("Centre", _movement(found["centre"], length)), Line("Wells", _enclosure(found, table))]
    if unread := found["unread"]:
        text = f"{counted(len(unread), 'site')}, so the plume may be larger than it seems, and any fall may be false"
        named = [(site, "") for site in unread[:100]]
        lines.append(Line("Past the limit when last read, and not read lately", text, named, len(unread[100:])))
    if files.record.verdict.grade == "unfit":
        lines.append(Line("Caution", "the map is unfit to publish, and these figures rest on the same model"))
    grows_lately = found.get("lately", found)["verdict"] == GROWING
    tone = "past" if grows_lately else _TONES[found["verdict"]] if found["closed"] and not unread else "open"
    heading = f"{title} is {found['verdict']}"
    if found["verdict"] == CANNOT_TELL:
        heading = f"{title}: we {CANNOT_TELL} its trend"
    heading += ", but growing lately" * (grows_lately and found["verdict"] != GROWING)
    return Answer(heading, "past" if found["verdict"] == GROWING else tone, lines, _NOTE)


def _trend(found: dict[str, Any], scale: float, unit: str) -> str:
    if found["per_year"] is None:
        return f"{CANNOT_TELL} from fewer than {FEWEST_ROUNDS} rounds"
    rate, low, high = (f"{'−' if each < 0 else '+'}{rounded(abs(each) * scale, 2)}" for each in found["per_year"])
    return f"{found['verdict']}; {rate} {unit} a year ({low} to {high})"


def _movement(centre: dict[str, Any] | None, length: str) -> str:
    if centre is None:
        return f"its movement needs {FEWEST_ROUNDS} rounds with a plume"
    speed, low, high = (rounded(each, 2).replace("-", "−") for each in centre["per_year"])
    way = f"{POINTS[compass_point(centre['azimuth'])]} ({centre['azimuth']:.0f}°)"
    opening = "moves" if centre["moves"] else "no clear movement; at best guess"
    return f"{opening} {way}, at {speed} {length} a year ({low} to {high})"


def _enclosure(found: dict[str, Any], table: Any) -> str:
    if found["closed"]:
        count = int((table.closed == "no").sum())
        return "clean ones enclose it" + f"; in {count} earlier rounds they did not" * bool(count)
    listed = " and ".join(filter(None, (", ".join(found["open_to"][:-1]), found["open_to"][-1])))
    sides = "on all sides" if len(found["open_to"]) == len(POINTS) else f"to the {listed}"
    return f"they do not enclose it. It is open {sides}, so its figures are lower bounds"


def _with_interval(ends: Any, column: str = "", unit: str | None = None) -> str:
    """A position gets the decimals that its interval calls for, and any other figure three digits."""
    figure, low, high = ends
    if np.isnan(figure):
        return ""
    if column not in ("x", "y"):
        return f"{with_unit(rounded(figure), unit)} ({rounded(low)} to {rounded(high)})"
    decimals = int(np.clip(1 - np.floor(np.log10(high - low or 1)), 0, 6))
    return f"{figure:.{decimals}f} ({low:.{decimals}f} to {high:.{decimals}f})"


def _charts(table: Any, figures: list[_Figure]) -> list[Chart]:
    dates, closed, charts = table.date.tolist(), (table.closed == "yes").to_numpy(), list[Chart]()
    for figure in figures if table.area.any() else figures[:1]:
        label, is_size = f"{figure.title} ({figure.unit})", figure.column not in ("x", "y")
        with styled():
            image = png(figure_through_time(dates, figure.of(table), closed, label, from_zero=is_size), dpi=130)
        hollow = " A hollow point is a round in which the wells do not enclose the plume." * (not closed.all())
        charts.append(Chart(image, f"{label}, with its 90% interval.{hollow * (not charts)}"))
    return charts
