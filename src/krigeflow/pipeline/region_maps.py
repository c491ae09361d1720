"""The maps of one run of a region, from what the ledger records of its inputs."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from krigeflow.errors import InputError
from krigeflow.pipeline.publishing import Outputs
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.pipeline.stages import NAMES
from krigeflow.pipeline.variables import map_variables
from krigeflow.planning.run_plan import RunPlan
from krigeflow.region.alerts import findings
from krigeflow.region.ledger.entries import RunInputs, RunOutcome
from krigeflow.region.planning import classes_to_keep, for_statistics, plan_region, with_grid
from krigeflow.region.published_runs import pointer_facts, unfit_maps
from krigeflow.region.readings.cutting import up_to
from krigeflow.region.readings.gathering import Gathered
from krigeflow.region.state import Carried
from krigeflow.region.years import FOLDER, each_year, fingerprint
from krigeflow.report.run_file import MapRecord, MapsRecord
from krigeflow.selection.choice import settle
from krigeflow.settings.run import Settings
from krigeflow.survey.files.sources import within
from krigeflow.survey.variables import ONLY

_NEW_GRID = "The grid's settings have changed, so this map does not line up with earlier ones."


@dataclass(frozen=True, eq=False)
class RegionMaps:
    """Made, and not yet written."""

    inputs: RunInputs
    gathered: Gathered  # under `combine: year`, of the newest year
    outputs: Outputs
    earlier_years: dict[str, Outputs]  # those whose readings or settings have changed
    carried: Carried
    learnt_until: str | None = None  # as in the outcome

    def write(self, folder: str, run: CachedRunner) -> tuple[MapsRecord, RunOutcome]:
        rasters: dict[str, str] = {}
        for each, outputs in self.earlier_years.items():
            own = run.branch(each)
            if ONLY in outputs.maps:  # the stages of several variables are gathered as they are published
                own.done = list(outputs.maps[ONLY].run.done)
            outputs.publish(within(folder, f"{FOLDER}/{each}"), own)
            rasters |= _rasters(outputs, f"{each}: ")
        record, records = self.outputs.publish(folder, run), {name: m.record for name, m in self.outputs.maps.items()}
        inputs, gathered = self.inputs, self.gathered
        pointer = {"region": inputs.region, "combine": inputs.rule.combine, "period": gathered.period}
        year = gathered.period[-1][:4] if inputs.rule.combine == "year" else None
        figures = list(findings.of_figures(self.outputs.plan.plans, year))
        if year and (last := self.earlier_years.get(ended := str(int(year) - 1))):  # late results may complete a breach
            figures += findings.of_figures(last.plan.plans, ended, is_over=True)
        return record, RunOutcome(
            name=inputs.name,
            pointer=pointer | {"left_out": list(gathered.left_out)} | pointer_facts(record),
            carried=self.carried,
            unfit=unfit_maps(record),
            errors={name: _errors(each) for name, each in records.items()},
            findings=(*figures, *findings.of_maps(records, self.outputs.skipped)),
            rasters=rasters | _rasters(self.outputs),
            learnt_until=self.learnt_until,
        )


def make_maps(inputs: RunInputs, settings: Settings, gathered: Gathered, run: CachedRunner) -> RegionMaps:
    run.name = inputs.name
    if inputs.until:
        return _of_a_round(inputs, inputs.until, settings, gathered, run)
    carried, warnings = with_grid(inputs.carried, gathered, settings), list(inputs.warnings)
    before = inputs.carried
    if before.grid and before.grid != carried.grid and before.grid_settings != carried.grid_settings:
        warnings.append(_NEW_GRID)

    def plan(readings: Gathered, settings: Settings) -> RunPlan:
        return plan_region(for_statistics(readings, settings), settings, carried, inputs.region)

    earlier, made, years = {}, {}, {}
    if inputs.rule.combine == "year":
        for year, own, asked in each_year(gathered, settings):
            digest, years[year] = fingerprint(own, asked), carried.years.get(year, "")
            if year == gathered.period[-1][:4]:
                made[year], gathered, settings = digest, own, asked
            elif digest != carried.years.get(year):
                try:
                    earlier[year], made[year] = map_variables(plan(own, asked), run.branch(year)), digest
                except InputError as error:  # no year stops another
                    warnings.append(f"The map of {year} could not be made: {error}")
    newest = plan(gathered, settings)
    outputs = map_variables(replace(newest, warnings=(*warnings, *newest.warnings)), run)
    classes = classes_to_keep(outputs.plan, {name: mapped.record for name, mapped in outputs.maps.items()})
    year_runs = {year: name for year, name in carried.year_runs.items() if year in years or not years}
    changes = {"units": gathered.units, "fractions": gathered.fractions, "classes": carried.classes | classes}
    changes |= {"years": (years or carried.years) | made, "year_runs": year_runs | dict.fromkeys(made, inputs.name)}
    return RegionMaps(inputs, gathered, outputs, earlier, carried.model_copy(update=changes))


def plan_round(inputs: RunInputs, until: str, settings: Settings, gathered: Gathered) -> tuple[Gathered, RunPlan]:
    """The readings up to that time, or under `combine: year` those of its year; and the plan of their map."""
    readings = up_to(gathered, np.datetime64(until))
    if inputs.rule.combine == "year":
        *_, (_, readings, settings) = each_year(readings, settings, is_cut=True)
    plan = plan_region(readings := for_statistics(readings, settings), settings, inputs.carried, inputs.region)
    return readings, replace(plan, warnings=(*inputs.warnings, *plan.warnings))


def _of_a_round(inputs: RunInputs, until: str, settings: Settings, gathered: Gathered, run: CachedRunner) -> RegionMaps:
    readings, plan = plan_round(inputs, until, settings, gathered)
    earlier = None
    if inputs.learnt_until and any(own.period for own in plan.plans.values()):
        with suppress(InputError):
            earlier = plan_round(inputs, inputs.learnt_until, settings, gathered)[1]
    outputs = map_variables(plan, run, earlier)
    has_chosen = any(call.stage == NAMES[settle] for own in outputs.maps.values() for call, _ in own.run.done)
    return RegionMaps(inputs, readings, outputs, {}, inputs.carried, until if has_chosen else inputs.learnt_until)


def _errors(record: MapRecord) -> dict[str, float]:
    """Suspects do not count, or a spill would hold back its own map."""
    scores = record.validation.without_outliers if record.suspects else record.validation
    return {"rmse": scores.rmse, "nmse": scores.nmse}


def _rasters(outputs: Outputs, prefix: str = "") -> dict[str, str]:
    files = ((f"{name}/" * bool(name), *pair) for name, mapped in outputs.maps.items() for pair in mapped.files.items())
    return {prefix + folder + name: file.digest for folder, name, file in files if name.endswith(".tif")}
