"""The stages of advice on a network."""

from krigeflow.analysis.advice.advise import advise, check_sites
from krigeflow.analysis.compliance.limits import limits_of
from krigeflow.analysis.network.activity import RETIRED, Activity
from krigeflow.outputs.advice_files import advice_record, advice_warnings, write_advice
from krigeflow.outputs.documents import run_record, with_item
from krigeflow.outputs.folder import check_outputs
from krigeflow.outputs.names import OF_ADVICE
from krigeflow.pipeline.mapping import map_variable
from krigeflow.pipeline.publishing import finish
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.pipeline.variables import fit_variable
from krigeflow.planning.lattice import lay_lattice
from krigeflow.planning.plan import Plan
from krigeflow.posterior.at_depth import at_depth
from krigeflow.posterior.on_date import on_date
from krigeflow.report.rows import all_notes
from krigeflow.report.run_file import AdviceRecord

_OF_THE_MAP = {"survey", "grid", "verdict", "date"}  # keys of its record that the advice's repeats


def check_advice(plan: Plan, out: str) -> None:
    check_sites(plan.survey)
    check_outputs(out, OF_ADVICE)


def advise_on(plan: Plan, out: str, run: CachedRunner) -> AdviceRecord:
    """Fit and map as `map` does → rank the places and the sites → publish. Returns what `run.json` holds."""
    readings, limits, wanted = plan.judged, limits_of(plan.settings.map), plan.settings.advise
    fitted = fit_variable(plan, run)
    mapped = map_variable(fitted, plan, run)
    placed = at_depth(fitted, plan.depth)
    model = on_date(placed, plan.period.until) if plan.period else placed
    lattice = run("lay-lattice", lay_lattice, plan.area, plan.rasters, readings, limits)
    retired = Activity.of(readings).states() == RETIRED
    advice = run("advise", advise, model, readings, lattice, limits, wanted.add, wanted.drop, retired)
    warnings = [*advice_warnings(advice, wanted), *mapped.record.warnings]
    keys = run_record(plan.settings, warnings, (*readings.sources, *plan.side_inputs))
    keys |= mapped.record.model_dump(include=_OF_THE_MAP, exclude_unset=True) | {"advice": advice_record(advice)}
    record, notes = AdviceRecord(**keys), list(all_notes(plan.survey, model))
    files = run("write-advice", write_advice, run.store, advice, mapped, record, notes)
    return finish(out, with_item(run.store, files, plan.survey, plan.area.grid, model.time), record, run)
