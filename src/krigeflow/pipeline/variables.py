"""A run's variables, each fitted and mapped apart from the others."""

from contextlib import suppress
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from itertools import groupby

from krigeflow.errors import InputError
from krigeflow.outputs.index import folder_names
from krigeflow.outputs.pages import Drawn
from krigeflow.pipeline.mapping import map_variable
from krigeflow.pipeline.pools import process_pool, processes_for, thread_pool
from krigeflow.pipeline.publishing import Mapped, Outputs
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.planning.plan import Plan
from krigeflow.planning.run_plan import RunPlan, naming_sites_past_limits, nothing_mapped
from krigeflow.posterior.fit import fit_posterior
from krigeflow.posterior.posterior import Posterior
from krigeflow.progress import VARIABLES, Progress
from krigeflow.survey.variables import ONLY


def map_variables(plan: RunPlan, run: CachedRunner, earlier: RunPlan | None = None) -> Outputs:
    """For each variable: choose and fit the model → map each tile. Nothing is published yet.

    `earlier` is the plan of an earlier round, whose choice of a model is taken over where it still suits.
    """
    before = {own.variable: own for own in earlier.plans.values()} if earlier else {}
    for own in plan.plans.values():
        run.derived((own.readings, own.drawn, own.survey, own.places), plan.surveys)
    if ONLY in plan.plans:
        own = plan.plans[ONLY]
        own = replace(own, warnings=(*plan.warnings, *own.warnings))
        return Outputs(plan, _map({ONLY: own}, {ONLY: run}, {}, before.get(ONLY)), {})
    folders = folder_names([*plan.plans, *plan.skipped])
    maps, skipped = _map_each(plan, {name: run.branch(folders[name]) for name in plan.plans}, before)
    if not maps:
        raise nothing_mapped(skipped)
    return Outputs(plan, maps, skipped)


def fit_variable(plan: Plan, run: CachedRunner, earlier: Plan | None = None) -> Posterior:
    bounds, like = plan.settings.map.physical_bounds, None
    if earlier and plan.period:
        with suppress(InputError):
            like = fit_variable(earlier, run.branch("earlier"))
    fitted = fit_posterior(plan.to_fit, plan.settings, run, bool(plan.period), bounds, plan.secondary, like)
    return run.uncached(assemble_model)(fitted)


def assemble_model(model: Posterior) -> Posterior:
    """The step of Prefect's graph where all fits meet. Without it each tile would be linked to each fit."""
    return model


def _map(
    plans: dict[str, Plan], runs: dict[str, CachedRunner], heads: dict[float | None, Drawn], earlier: Plan | None
) -> dict[str, Mapped]:
    """The maps of one variable, from one fit. `heads` are the maps of the water table, by their depths."""
    name, first = next(iter(plans.items()))
    with naming_sites_past_limits(first.all_readings, first.settings):
        model, maps = fit_variable(first, runs[name], earlier), {}
        assembled = runs[name].last_step
        for name, plan in plans.items():
            runs[name].lineage.note(model, assembled)
            water_table = heads.get(plan.depth) or next(iter(heads.values()), None)
            drawn = map_variable(model, plan, runs[name], water_table)
            maps[name] = Mapped(drawn.record, drawn.files, runs[name])
        return maps


def _map_each(
    plan: RunPlan, runs: dict[str, CachedRunner], earlier: dict[str, Plan]
) -> tuple[dict[str, Mapped], dict[str, str]]:
    """The maps, and why the other variables have none. One variable's bad data stops no other."""
    maps, skipped, processes = dict[str, Mapped](), dict(plan.skipped), processes_for(plan, next(iter(runs.values())))
    progress = Progress(VARIABLES, len({own.variable for own in plan.plans.values()}))
    with process_pool(processes) if processes else thread_pool(plan) as pool:
        for is_heads in (True, False):  # the water table comes first, since it is drawn over the others
            heads = {plan.plans[name].depth: Drawn(each.record, each.files) for name, each in maps.items()}
            chosen = (pair for pair in plan.plans.items() if pair[1].is_heads == is_heads)
            futures = {}
            for variable, pairs in groupby(chosen, key=lambda pair: pair[1].variable):
                work = partial(
                    _map, own := dict(pairs), {name: runs[name] for name in own}, heads, earlier.get(variable)
                )
                futures[variable] = pool.submit(work if processes else partial(copy_context().run, work))
            for variable, future in futures.items():
                try:
                    maps |= future.result()
                except InputError as error:
                    if variable == ONLY:
                        raise
                    skipped[variable] = str(error)
                progress.advance()
    return {name: maps[name] for name in sorted(maps, key=lambda name: plan.plans[name].is_heads)}, skipped
