"""A survey or a run in a few labelled lines, for the terminal and for Prefect's UI."""

from typing import Any

import numpy as np

from krigeflow.survey.positions.crs import crs_label
from krigeflow.survey.record import Survey

Lines = list[tuple[str, str]]
_LISTED = 12


def summarise_survey(survey: Survey) -> Lines:
    found = survey.summary()
    lines = [
        ("File", f"{each.file}: x is {each.x}, y is {each.y}, the value is {each.value}")
        for each in survey.columns_read
    ]
    lines.append(
        ("Rows", f"{found['usable']:,} usable of {survey.rows_read:,}, {found['censored']:,} of them censored")
    )
    for note in survey.notes:
        where = ", ".join(map(str, note.lines[:_LISTED])) + ", ..." * (len(note.lines) > _LISTED)
        lines.append((note.action.title(), f"{len(note.lines):,}, {note.reason} ({note.file}, line {where})"))
    if found["mean"] is not None:
        spread = f"from {number(found['min'])} to {number(found['max'])}"
        lines.append(("Values", f"mean {number(found['mean'], survey.unit)}, {spread}"))
    lines.append(("Bounds", " ".join(f"{edge:.10g}" for edge in survey.bounds)))
    return [*lines, ("CRS", _crs(found))]


def summarise_map(run: dict[str, Any]) -> Lines:
    rows, grid, scores, unit = run["rows"], run["grid"], run["validation"], run["survey"]["unit"]
    lines = [("Rows", f"{rows['used']:,} used of {rows['read']:,}, {rows['read'] - rows['used']:,} dropped")]
    lines += [(action.title(), _counted(rows[action])) for action in ("dropped", "changed") if rows[action]]
    lines.append(("CRS", _crs(run["survey"])))
    for position, member in enumerate(run["model"]):
        share = f"{member['weight']:.0%} " if len(run["model"]) > 1 else ""
        lines.append(("" if position else "Model", share + member["description"]))
    error = f"RMSE {number(scores['rmse'], unit)}, NMSE {scores['nmse']:.2f}"
    if scores["without_outliers"]["rows"] < scores["rows"]:
        error += f" (RMSE {number(scores['without_outliers']['rmse'])} without the outliers)"
    lines.append(("Validation", f"{error}; the 95% intervals hold {scores['coverage95']:.0%}"))
    lines.append(
        ("Grid", f"{grid['width']:,} x {grid['height']:,} cells of {grid['cell']:g}, {crs_label(grid['crs'])}")
    )
    return [*lines, _stages(run)]


def summarise_comparison(run: dict[str, Any]) -> Lines:
    table, unit = run["validation"]["standings"], run["survey"]["unit"]
    lines = [(f"{n}.", f"{row['label']}: RMSE {number(row['rmse'], unit)}") for n, row in enumerate(table[:5], 1)]
    return [("Protocol", f"{run['validation']['protocol']}, {len(table)} combinations"), *lines, _stages(run)]


def _stages(run: dict[str, Any]) -> tuple[str, str]:
    cached = sum(stage["cached"] for stage in run["stages"])
    return "Stages", f"{len(run['stages']) - cached} computed, {cached} cached"


def number(value: float, unit: str | None = None) -> str:
    """Four significant digits, with no exponent at ordinary sizes."""
    ordinary = value == 0 or 1e-4 <= abs(value) < 1e7
    text = np.format_float_positional(value, 4, fractional=False, trim="-") if ordinary else f"{value:.4g}"
    return f"{text} {unit}" if unit else text


def _counted(reasons: dict[str, int]) -> str:
    return "; ".join(f"{count:,} {reason}" for reason, count in reasons.items())


def _crs(survey: dict[str, Any]) -> str:
    return crs_label(survey["crs"]) + (f", projected to {survey['projection']}" if survey["projection"] else "")
