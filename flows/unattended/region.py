"""The flow that brings a region's map up to date."""

import errno
import time
from dataclasses import replace
from typing import Any

from prefect import get_run_logger

from krigeflow.errors import InputError
from krigeflow.flows.engine import flow_of
from krigeflow.flows.mapping import map_and_publish
from krigeflow.flows.unattended.artifacts import report_left_out, report_map
from krigeflow.modelling.model import fit_model
from krigeflow.region.arrivals import Intake, take_in
from krigeflow.region.description import Combining, Region
from krigeflow.region.gathering import gather
from krigeflow.region.history import move_latest, new_run, prune_runs
from krigeflow.region.inbox import Inbox, Look
from krigeflow.region.ledger import Ledger, amend_ledger
from krigeflow.region.planning import grid_settings, plan_region
from krigeflow.store.pruning import prune_store
from krigeflow.survey.dates import DAY
from krigeflow.survey.sources import within
from krigeflow.tasks.publishing import retried
from krigeflow.tasks.runner import TaskRunner
from krigeflow.validation.scores import Scores


@flow_of("krigeflow-region")
def map_region(region: dict[str, Any]) -> str | None:
    """Take in the surveys → gather → fit → check → map → move `latest.json` → prune. Returns the run's folder."""
    described = Region.parse(region)
    settings, out = described.resolved(), described.out
    # First, since it may free the space that this run needs.
    retried(prune_store)(settings.store_url, described.keep_cache_days)
    look, intake, ledger = retried(receive_surveys)(described)
    if not (intake.arrivals or intake.left_out):
        get_run_logger().warning("There is no complete survey in %s yet.", described.surveys)
        return None
    try:
        folder = _map(described, look, intake, ledger)
    except InputError:
        # The same surveys would be refused again. After any other failure the watcher asks for another run.
        retried(amend_ledger)(out, handled=look.fingerprint)
        raise
    retried(amend_ledger)(out, handled=look.fingerprint)
    retried(prune_runs)(out, folder, described.keep_runs)
    return folder


def receive_surveys(region: Region) -> tuple[Look, Intake, Ledger]:
    ledger, inbox, now = Ledger.read(region.out), Inbox(region.surveys, region.settle_seconds), time.time()
    look = inbox.look_twice()
    intake = take_in(region.surveys, look, ledger, region.resolved().reading, time.time())
    after = inbox.look()
    if moved := [name for name, entry in look.complete.items() if after.complete.get(name) != entry]:
        raise BlockingIOError(errno.EAGAIN, f"{moved[0]} changed while it was being taken in")
    if not look.complete:  # or an archive that is still being copied in would all be dated now
        return look, intake, ledger
    return look, intake, amend_ledger(region.out, receipts=intake.receipts, looked=now)


def _map(region: Region, look: Look, intake: Intake, ledger: Ledger) -> str:
    settings, today = region.resolved(), int(time.time() // DAY)
    with TaskRunner(settings) as run:
        gathered = run("ingest", gather, intake.arrivals, settings.reading, region.only(Combining), today)
        left_out = intake.left_out | gathered.left_out
        report_left_out(region.name, left_out)
        if (survey := gathered.survey) is None:
            raise InputError(f"No survey in {region.surveys} can be read: {next(iter(left_out.values()))}")
        plan = plan_region(survey, settings, ledger)
        plan = replace(plan, warnings=(*_omissions(look, left_out), *plan.warnings))
        model = fit_model(plan.points, plan.survey.values, plan.settings, run)
        _check_limits(model.choice.scores, region)
        folder = new_run()
        record = map_and_publish(model, plan, within(region.out, folder), run)
    retried(amend_ledger)(region.out, grid=plan.canvas.grid, grid_settings=grid_settings(settings))
    facts = {"region": region.name, "combine": region.combine, "period": gathered.period, "left_out": list(left_out)}
    retried(move_latest)(region.out, folder, facts | {key: record[key] for key in ("finished", "warnings")})
    report_map(region, folder, gathered.period, record)
    return folder


def _omissions(look: Look, left_out: dict[str, str]) -> list[str]:
    passed_over = {"were still being written, and wait for the next run": look.changing, "are no surveys": look.foreign}
    return [
        *(f"Left out: {reason}" for reason in left_out.values()),
        *(f"These entries {why}: {', '.join(names)}." for why, names in passed_over.items() if names),
    ]


def _check_limits(scores: Scores, region: Region) -> None:
    for name, error, limit in (("rmse", scores.rmse, region.max_rmse), ("nmse", scores.nmse, region.max_nmse)):
        if limit is not None and not error <= limit:
            raise InputError(
                f"The validation {name.upper()} is {error:.4g}, past the limit of {limit:g}, so the last good map "
                f"stays; check the newest surveys, or raise max_{name}."
            )
