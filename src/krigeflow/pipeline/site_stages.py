"""The stages that a contaminated site adds to a map: the plume's history, the flow, the contours and the sheets."""

from typing import Any

from krigeflow.analysis.compliance.limits import limits_of
from krigeflow.analysis.flow import flow_by_round
from krigeflow.arrays import Bools
from krigeflow.outputs.pages import Drawn, Files, write_contours, write_sheets
from krigeflow.outputs.plume_table import write_plume
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.planning.lattice import lay_lattice
from krigeflow.planning.plan import Plan
from krigeflow.posterior.posterior import Posterior
from krigeflow.readings.places import TIME


def plume_of(fitted: Posterior, plan: Plan, run: CachedRunner, warnings: list[str]) -> tuple[Files, dict[str, Any]]:
    """The table, and what `run.json` is to hold; neither unless every round is mapped. Adds to `warnings`."""
    settings, readings, limits = plan.settings, plan.readings, limits_of(plan.settings.map)
    if plan.stack is None or plan.stack.name != TIME or not limits:
        if settings.plume.porosity:
            warnings.append("A plume's mass needs --at all and a limit, so the plume settings were not used.")
        return {}, {}
    kilograms = settings.plume.kilograms(readings.unit)
    if settings.plume.porosity and kilograms is None:
        warnings.append(
            f"A plume's mass needs a unit of mass in a volume, such as mg/L, not {readings.unit or 'none'}; give it in "
            "a column of units, or in the heading, as in benzene (mg/L)."
        )
    if kilograms and readings.crs is None:
        warnings.append("With no CRS, the plume's mass takes x and y to be in metres.")
    lattice = run("lay-lattice", lay_lattice, plan.area, plan.rasters, readings, limits)
    about = (fitted, plan.stack.values, readings, lattice, limits, settings.map.simulation.realisations)
    files, findings = run("write-plume", write_plume, run.store, *about, kilograms)
    return files, {"plume": findings}


def flow_of(model: Posterior, plan: Plan, heads: Drawn | None, record: dict[str, Any]) -> dict[str, Any]:
    """What `run.json` says of the flow: worked out for the heads, and repeated for the other variables."""
    if not plan.is_heads:
        return {"flow": heads.record.flow.written() | {"is_own": False}} if heads and heads.record.flow else {}
    readings = plan.readings
    table = flow_by_round(readings, readings.rows_of(plan.survey, model.outliers.suspects.rows))
    rounds = table.astype(object).where(table.notna(), None).to_dict("records")
    date = record.get("date") or " to ".join(dict.fromkeys(readings.period or ()))
    return {"flow": {"variable": readings.name, "unit": readings.unit, "date": date, "is_own": True, "rounds": rounds}}


def figures_of(own: Drawn, heads: Drawn | None, plan: Plan, suspect: Bools, run: CachedRunner) -> Files:
    files = run("write-contours", write_contours, run.store, own, own if plan.is_heads else heads, plan.site_plan)
    drawn = plan.figures.survey if plan.figures else plan.drawn
    suspect = run.derived(drawn.rows_of(plan.drawn, suspect.nonzero()[0]), suspect)
    return files | run("write-sheets", write_sheets, run.store, Drawn(own.record, own.files | files), drawn, suspect)
