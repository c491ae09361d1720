"""A survey or a run in a few labelled lines, for the terminal and for Prefect's UI."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np

from krigeflow.analysis.leading import MEDIAN, lead_of, why_the_median
from krigeflow.readings.rounds import ROUNDS_TO_LEARN
from krigeflow.survey.positions.crs import crs_label
from krigeflow.survey.record import Note

Lines = list[tuple[str, str]]
TITLES = {"fit": "fit to publish", "care": "to be used with care", "unfit": "unfit to publish"}
_LISTED = 12


def summarise_survey(found: dict[str, Any], notes: Iterable[Note]) -> Lines:
    """`found` is a survey's summary."""
    lines, unit = [], found["unit"]
    for each in found["columns"]:
        roles = {"x": "x", "y": "y", "value": "the value", "site": "the site", "date": "the date"}
        lines.append(("File", f"{each['file']}: " + ", ".join(f"{roles[k]} is {each[k]}" for k in roles if each[k])))
    lines.append(
        ("Rows", f"{found['usable']:,} usable of {found['rows_read']:,}, {found['censored']:,} of them censored")
    )
    for note in notes:
        where = ", ".join(map(str, note.lines[:_LISTED])) + ", ..." * (len(note.lines) > _LISTED)
        lines.append((note.action.title(), f"{len(note.lines):,}, {note.reason} ({note.file}, line {where})"))
    lines.append(
        ("Sites", f"{found['sites']:,}" + (", read from {} to {}".format(*found["period"]) if found["period"] else ""))
    )
    lines.append(
        ("Mapped", f"{found['mapped']['readings']:,} readings of {found['value']}: {_spread(found['mapped'], unit)}")
    )
    if found["censored"] and found["mean"] is not None:
        lines.append(("Detections", f"{_spread(found, unit)}; these are of the detections only"))
    lines.append(("Bounds", " ".join(f"{edge:.10g}" for edge in found["bounds"])))
    return [*lines, ("CRS", _crs(found))]


def summarise_axes(found: dict[str, Any]) -> Lines:
    """The depths and the secondary variables in a survey's summary."""
    lines = [("Depths", "{:g} to {:g} m".format(*found["depths"]))] if found["depths"] else []
    return lines + [
        ("Secondary", f"{name}: {each['readings']:,} readings, mean {each['mean']:.4g} {each['unit'] or ''}")
        for name, each in found["secondary"].items()
    ]


def _spread(found: dict[str, Any], unit: str | None) -> str:
    return f"mean {number(found['mean'], unit)}, from {number(found['min'])} to {number(found['max'])}"


def summarise_map(run: dict[str, Any]) -> Lines:
    if "maps" in run:
        return [*(_variable(name, run) for name in run["maps"]), _grid(run), _stages(run)]
    rows = run["rows"]
    lines = [("Rows", f"{rows['used']:,} used of {rows['read']:,}, {rows['read'] - rows['used']:,} dropped")]
    lines += [(action.title(), _counted(rows[action])) for action in ("dropped", "changed") if rows[action]]
    lines.append(("CRS", _crs(run["survey"])))
    lines += summarise_model(run)
    if lead_of(run) == MEDIAN:
        lines.append(("Shown", f"the median (median.tif), since {why_the_median(run)}; prediction.tif is the mean"))
    if run["limits"]:
        lines.append(("Limits", "; ".join(map(_sites_past, run["limits"]))))
    lines += map(_plume, run.get("plume", ()))
    lines += [("Period", _exceedances(each)) for each in run.get("exceedances", ()) if each["readings"]]
    lines += [("Verdict", TITLES[run["verdict"]["grade"]]), *(("", reason) for reason in run["verdict"]["reasons"])]
    return [*lines, _grid(run), _stages(run)]


def summarise_model(run: dict[str, Any]) -> Lines:
    lines, scores, unit = [], run["validation"], run["survey"]["unit"]
    if "date" in run:
        lines.append(("Date", run["date"] + f", and the change since {run['since']}" * bool(run["since"])))
        lines.append(("Time", describe_ageing(run["time"])))
    if "depth" in run:
        lines.append(
            ("Depth", "{:g} m, of readings from {:g} to {:g} m".format(run["depth"], *run["depths_read"]["all"]))
        )
    if "secondary" in run:
        lines.append(("Secondary", "; ".join(map(_secondary, run["secondary"]))))
    for position, member in enumerate(run["model"]):
        share = f"{member['weight']:.0%} " if len(run["model"]) > 1 else ""
        lines.append(("" if position else "Model", share + member["description"]))
    error = _error(scores, unit)
    if scores["without_outliers"]["rows"] < scores["rows"]:
        error += f" (RMSE {number(scores['without_outliers']['rmse'])} without suspects and outliers)"
    lines.append(("Validation", f"{error}; the 95% intervals hold {scores.get('log10', scores)['coverage95']:.0%}"))
    return lines


def _secondary(each: dict[str, Any]) -> str:
    if not each["used"]:
        return f"{each['name']} is left out"
    if not each["on_the_map"]:
        return f"{each['name']} gains {each['gain_at_sites']:.0%} at its sites, and is left out of the map"
    return f"{each['name']} gains {each['gain_on_the_map']:.0%} on the map and {each['gain_at_sites']:.0%} at its sites"


def _exceedances(found: dict[str, Any]) -> str:
    readings, sites = (f"{found[noun]:,} {noun if found[noun] > 1 else noun[:-1]}" for noun in ("readings", "sites"))
    return f"{found['side']} {found['limit']:.12g}: {readings} at {sites}, listed in exceedances.csv"


def _sites_past(limit: dict[str, Any]) -> str:
    unknown = f", and cannot tell at {limit['unknown']:,}" if limit.get("unknown") else ""
    return f"sites {limit['side']} {limit['limit']:.12g}: {limit['sites']:,}{unknown}"


def describe_ageing(time: dict[str, Any]) -> str:
    rounds = f"{time['rounds']:,} round{'s' * (time['rounds'] > 1)} from {time['first'][:10]} to {time['last'][:10]}"
    if time["lasting_share"] is None:
        if time["rounds"] >= ROUNDS_TO_LEARN:
            return f"{rounds}: the readings do not vary"
        return f"{rounds}: too few to learn how fast readings age"
    days = number(float(f"{time['passing_days']:.2g}"))
    season = ""
    if time.get("peak"):
        peak = date.fromisoformat(f"2000-{time['peak']}")
        season = f", {time['seasonal_share']:.0%} is a season that peaks about {peak.day} {peak:%B}"
    lasts = f"{time['lasting_share']:.0%} of the variation lasts"
    return f"{rounds}: {lasts}{season}, and the rest passes in about {days} days"


def _error(scores: dict[str, Any], unit: str | None) -> str:
    rmse = f"RMSE {number(scores['rmse'], unit)}"
    if "error_factor" not in scores:
        return f"{rmse}, NMSE {scores['nmse']:.2f}"
    factor = number(float(f"{scores['error_factor']:.2g}"))
    return f"usually within a factor of {factor}, NMSE {scores['log10']['nmse']:.2f} of the logarithms, {rmse}"


def _variable(name: str, run: dict[str, Any]) -> tuple[str, str]:
    each = run["variables"][name]
    error = _error(each["validation"], each["unit"])
    return (
        "Map",
        f"{name}, in {run['maps'][name]}/: {each['sites']:,} sites, {error}; {TITLES[each['verdict']['grade']]}"
        + "; shown by its median" * (lead_of(each) == MEDIAN),
    )


def _grid(run: dict[str, Any]) -> tuple[str, str]:
    grid = run["grid"]
    return "Grid", f"{grid['width']:,} x {grid['height']:,} cells of {grid['cell']:g}, {crs_label(grid['crs'])}"


def summarise_advice(run: dict[str, Any]) -> Lines:
    advice = run["advice"]
    measure = {"area": "area called wrongly"}.get(advice["measure"], advice["measure"])
    lines = [("Date", run["date"])] if "date" in run else []
    lines.append(("Today", f"{advice['sites']:,} sites in use; the expected {measure} is {number(advice['today'])}"))
    for action in ("add", "drop"):
        if left := advice[action]:
            lines.append((action.title(), f"{len(left):,}, which would make it {number(left[-1])}"))
    return [*lines, ("Verdict", f"the map behind the advice is {TITLES[run['verdict']['grade']]}"), _stages(run)]


def _plume(found: dict[str, Any]) -> tuple[str, str]:
    wells = "the wells enclose it" if found["closed"] else "the wells do not enclose it, so its size is a lower bound"
    return "Plume", f"{found['side']} {found['limit']:.12g}: {found['verdict']}; {wells}"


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
