"""The groundwater's flow on a page: the answer, and a row for each round."""

from typing import Any

import numpy as np

from krigeflow.analysis.plumes.enclosure import POINTS, compass_point
from krigeflow.report.map_files import MapFiles
from krigeflow.report.pages.answers import Answer, Line
from krigeflow.report.run_file import Flow
from krigeflow.report.spelling import counted

_HEADING = "Which way does the water flow?"
_NOTE = "From the plane that fits each round's heads best. ± gives a 90% interval; 0° is north and 90° east."


def flow_answer(files: MapFiles) -> Answer | None:
    if (flow := files.record.flow) is None:
        return None
    if not (rounds := flow.rounds):
        return Answer(_HEADING, "open", [Line("Cannot tell", "no round has heads at three wells off one line")], "")
    last = rounds[-1]
    text = f"{_direction(last)}, down a gradient of {_gradient(last)} {_gradient_unit(flow, files)}"
    if last["azimuth_error"] == 180:
        text = "no clear direction, since the heads are too flat or too uneven, as on a mound; see the map's arrows"
    lines = [Line(f"On {last['date'][:10]}" if last["date"] else "Direction", text)]
    if len(known := [each["azimuth"] for each in rounds if each["azimuth_error"] not in (None, 180)]) > 1:
        turns = np.exp(1j * np.radians(known))
        mean, apart = np.angle(turns.sum(), deg=True), np.angle(turns / (turns.sum() or 1), deg=True)
        ends = " to ".join(f"{(mean + each) % 360:.0f}°" for each in (apart.min(), apart.max()))
        usual = f"{POINTS[compass_point(float(mean))]} on average ({mean % 360:.0f}°), and clockwise from {ends}"
        lines.append(Line(f"In the {counted(len(known), 'round')} that show a direction", usual))
    return Answer(_HEADING, "plain", lines, _NOTE)


def flow_table(files: MapFiles) -> dict[str, Any] | None:
    if not ((flow := files.record.flow) and (rounds := flow.rounds)):
        return None
    rows = [[each["date"].replace("T", " "), str(each["wells"]), _direction(each), _gradient(each)] for each in rounds]
    return {"rows": rows, "unit": _gradient_unit(flow, files)}


def _gradient_unit(flow: Flow, files: MapFiles) -> str:
    return f"{flow.unit or 'unit'} per {'metre' if files.grid.crs else 'map unit'}"


def _direction(found: dict[str, Any]) -> str:
    azimuth, error = found["azimuth"], found["azimuth_error"]
    if error == 180:
        return "no clear direction"
    spread = "; three wells give no error" if error is None else f" ± {max(error, 1):.0f}°"
    return f"{POINTS[compass_point(azimuth)]} ({round(azimuth) % 360}°{spread})"


def _gradient(found: dict[str, Any]) -> str:
    error = found["gradient_error"]
    figures = (found["gradient"], *[error] * (error is not None))
    return " ± ".join(np.format_float_positional(round(each, 8), 2, fractional=False, trim="-") for each in figures)
