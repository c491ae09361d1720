"""A survey or a run in a few labelled lines, for the terminal and for Prefect's UI."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np

from krigeflow.analysis.leading import MEDIAN
from krigeflow.raster.grid import Grid
from krigeflow.readings.rounds import ROUNDS_TO_LEARN
from krigeflow.report.model_file import SecondaryEntry
from krigeflow.report.run_file import (
    AdviceRecord,
    ComparisonRecord,
    Errors,
    Exceedances,
    IndexRecord,
    MapRecord,
    MapsRecord,
    ModelRecord,
    NewestPast,
    RunRecord,
    Time,
    Validation,
)
from krigeflow.report.spelling import counted
from krigeflow.survey.positions.crs import crs_label
from krigeflow.survey.record import Note

Lines = list[tuple[str, str]]
TITLES = {
    "fit": "fit to publish",
    "care": "to be used with care",
    "unfit": "unfit to publish",
    "ungraded": "not graded",
}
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
    lines += [("Product", f"{found['free_product']:,} gaugings found free product")] * bool(found["free_product"])
    for note in notes:
        where = ", ".join(map(str, note.lines[:_LISTED])) + ", ..." * (len(note.lines) > _LISTED)
        lines.append((note.action.title(), f"{len(note.lines):,}, {note.reason} ({note.file}, line {where})"))
    lines.append(
        ("Sites", f"{found['sites']:,}" + (", read from {} to {}".format(*found["period"]) if found["period"] else ""))
    )
    held = ", ".join(found["classes"].values()) or _spread(found["mapped"], unit)
    kind = f", as a {found['kind']}" * (found["kind"] != "amount")
    lines.append(("Mapped", f"{found['mapped']['readings']:,} readings of {found['value']}{kind}: {held}"))
    if found["censored"] and found["mean"] is not None:
        lines.append(("Detections", f"{_spread(found, unit)}; these are of the detections only"))
    lines.append(("Bounds", " ".join(f"{edge:.10g}" for edge in found["bounds"])))
    return [*lines, ("CRS", _crs(found["crs"], found["projection"]))]


def summarise_axes(found: dict[str, Any]) -> Lines:
    """The depths and the secondary variables in a survey's summary."""
    lines = [("Depths", "{:g} to {:g} m".format(*found["depths"]))] if found["depths"] else []
    return lines + [
        ("Secondary", f"{name}: {each['readings']:,} readings, mean {each['mean']:.4g} {each['unit'] or ''}")
        for name, each in found["secondary"].items()
    ]


def _spread(found: dict[str, Any], unit: str | None) -> str:
    return f"mean {number(found['mean'], unit)}, from {number(found['min'])} to {number(found['max'])}"


def summarise_map(run: MapsRecord) -> Lines:
    if isinstance(run, IndexRecord):
        return [*(_variable(name, run) for name in run.maps), _grid(run.grid), _stages(run)]
    rows = run.rows
    lines = [("Rows", f"{rows.used:,} used of {rows.read:,}, {rows.read - rows.used:,} dropped")]
    lines += [(label, _counted(own)) for label, own in (("Dropped", rows.dropped), ("Changed", rows.changed)) if own]
    lines.append(("CRS", _crs(run.survey.crs, run.survey.projection)))
    lines += summarise_model(run)
    if run.leads == MEDIAN:
        lines.append(("Shown", f"the median (median.tif), since {why_the_median(run)}; prediction.tif is the mean"))
    if run.limits:
        lines.append(("Limits", "; ".join(map(_sites_past, run.limits))))
    lines += map(_plume, run.plume)
    lines += [("Period", _exceedances(each)) for each in run.exceedances if each.readings and each.first]
    lines += [("Verdict", TITLES[run.verdict.grade]), *(("", reason) for reason in run.verdict.reasons)]
    return [*lines, _grid(run.grid), _stages(run)]


def summarise_model(run: ModelRecord) -> Lines:
    lines, scores = [], run.validation
    if run.date and run.time:
        lines.append(("Date", run.date + f", and the change since {run.since}" * bool(run.since)))
        lines.append(("Time", describe_ageing(run.time)))
    if run.depth is not None:
        lines.append(("Depth", "{:g} m, of readings from {:g} to {:g} m".format(run.depth, *run.depths_read["all"])))
    if run.secondary:
        lines.append(("Secondary", "; ".join(map(_secondary, run.secondary))))
    for position, member in enumerate(run.model):
        share = f"{member.weight:.0%} " if len(run.model) > 1 else ""
        lines.append(("" if position else "Model", share + member.description))
    error = _error(scores, run.survey.unit)
    if scores.without_outliers.rows < scores.rows:
        error += f" (RMSE {number(scores.without_outliers.rmse)} without suspects and outliers)"
    held = f"the 95% intervals hold {(scores.log10 or scores).coverage95:.0%}"
    lines.append(("Validation", f"{error}; {held if scores.accuracy is None else f'right at {scores.accuracy:.0%}'}"))
    return lines + [("", sentence) for sentence in why_errors_differ(run)]


def why_errors_differ(run: ModelRecord) -> list[str]:
    """One sentence, or none."""
    near = _error(run.validation.near_samples, run.survey.unit)
    sentence = f"Near the samples the map does better ({near}), but much of it lies farther from them, or varies more."
    # Where a suspect's miss makes up nearly all of both errors, they do not differ.
    differ = bool(run.validation.error_factor) or run.validation.rmse > 1.05 * run.validation.near_samples.rmse
    return [sentence] * (run.validation.farther_than_held_out and differ and run.validation.brier is None)


def why_the_median(run: MapRecord) -> str:
    return f"the mean is more than twice as high on {run.areas.skewed / run.areas.mapped:.0%} of the map"


def _secondary(each: SecondaryEntry) -> str:
    if not each.used:
        return f"{each.name} is left out"
    if not each.on_the_map:
        return f"{each.name} gains {each.gain_at_sites:.0%} at its sites, and is left out of the map"
    return f"{each.name} gains {each.gain_on_the_map:.0%} on the map and {each.gain_at_sites:.0%} at its sites"


def _exceedances(found: Exceedances) -> str:
    readings, sites = counted(found.readings, "reading"), counted(found.sites, "site")
    return f"{found.of}: {readings} at {sites}, listed in exceedances.csv"


def _sites_past(past: NewestPast) -> str:
    return f"sites {past.of}: {past.sites:,}" + f", and cannot tell at {past.unknown:,}" * bool(past.unknown)


def describe_ageing(time: Time) -> str:
    rounds = f"{counted(time.rounds, 'round')} from {time.first[:10]} to {time.last[:10]}"
    if time.lasting_share is None:
        if time.rounds >= ROUNDS_TO_LEARN:
            return f"{rounds}: the readings do not vary"
        return f"{rounds}: too few to learn how fast readings age"
    days = number(float(f"{time.passing_days:.2g}"))
    season = ""
    if time.peak:
        peak = date.fromisoformat(f"2000-{time.peak}")
        season = f", {time.seasonal_share:.0%} is a season that peaks about {peak.day} {peak:%B}"
    lasts = f"{time.lasting_share:.0%} of the variation lasts"
    return f"{rounds}: {lasts}{season}, and the rest passes in about {days} days"


def _error(scores: Errors, unit: str | None) -> str:
    rmse = f"RMSE {number(scores.rmse, unit)}"
    if isinstance(scores, Validation) and scores.brier is not None:
        return f"Brier score {scores.brier:.3f}, against {scores.plain_brier:.3f} for the plain share"
    if scores.log10 is None:
        return f"{rmse}, NMSE {scores.nmse:.2f}"
    factor = number(float(f"{scores.error_factor:.2g}"))
    return f"usually within a factor of {factor}, NMSE {scores.log10.nmse:.2f} of the logarithms, {rmse}"


def _variable(name: str, run: IndexRecord) -> tuple[str, str]:
    each = run.variables[name]
    text = f"{name}, in {run.maps[name]}/: {each.sites:,} sites, {_error(each.validation, each.unit)}"
    return "Map", f"{text}; {TITLES[each.verdict.grade]}" + "; shown by its median" * (each.leads == MEDIAN)


def _grid(grid: Grid) -> tuple[str, str]:
    return "Grid", f"{grid.width:,} x {grid.height:,} cells of {grid.cell:g}, {crs_label(grid.crs)}"


def summarise_advice(run: AdviceRecord) -> Lines:
    advice = run.advice
    measure = {"area": "area called wrongly"}.get(advice.measure, advice.measure)
    lines = [("Date", run.date)] if run.date else []
    lines.append(("Today", f"{advice.sites:,} sites in use; the expected {measure} is {number(advice.today)}"))
    for action, left in (("Add", advice.add), ("Drop", advice.drop)):
        if left:
            lines.append((action, f"{len(left):,}, which would make it {number(left[-1])}"))
    return [*lines, ("Verdict", f"the map behind the advice is {TITLES[run.verdict.grade]}"), _stages(run)]


def _plume(found: dict[str, Any]) -> tuple[str, str]:
    wells = "the wells enclose it" if found["closed"] else "the wells do not enclose it, so its size is a lower bound"
    return "Plume", f"{found['side']} {found['limit']:.12g}: {found['verdict']}; {wells}"


def summarise_comparison(run: ComparisonRecord) -> Lines:
    table, unit = run.validation.standings, run.survey.unit
    lines = [(f"{n}.", f"{row['label']}: RMSE {number(row['rmse'], unit)}") for n, row in enumerate(table[:5], 1)]
    return [("Protocol", f"{run.validation.protocol}, {len(table)} combinations"), *lines, _stages(run)]


def _stages(run: RunRecord) -> tuple[str, str]:
    cached = sum(stage.cached for stage in run.stages)
    return "Stages", f"{len(run.stages) - cached} computed, {cached} cached"


def _crs(crs: str | None, projection: str | None) -> str:
    return crs_label(crs) + (f", projected to {projection}" if projection else "")


def number(value: float, unit: str | None = None) -> str:
    """Four significant digits, with no exponent at ordinary sizes."""
    ordinary = value == 0 or 1e-4 <= abs(value) < 1e7
    text = np.format_float_positional(value, 4, fractional=False, trim="-") if ordinary else f"{value:.4g}"
    return f"{text} {unit}" if unit else text


def _counted(reasons: dict[str, int]) -> str:
    return "; ".join(f"{count:,} {reason}" for reason, count in reasons.items())
