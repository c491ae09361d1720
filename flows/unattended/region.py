"""The flow that brings a region's map up to date."""

import errno
import time
from dataclasses import replace
from functools import partial
from typing import Any

from prefect import get_run_logger

from krigeflow.errors import InputError
from krigeflow.flows.engine import flow_of
from krigeflow.flows.unattended.artifacts import report_left_out, report_map
from krigeflow.modelling.model import Model
from krigeflow.pipeline.arrivals import gather_arrivals
from krigeflow.pipeline.variables import map_variables
from krigeflow.region.arrivals import Arrivals, order_arrivals
from krigeflow.region.description import Region
from krigeflow.region.history import move_latest, new_run, prune_runs
from krigeflow.region.inbox import Inbox, Listing
from krigeflow.region.planning import grid_settings, plan_region
from krigeflow.region.state import RegionState, update_state
from krigeflow.store.pruning import prune_store
from krigeflow.survey.files.sources import within
from krigeflow.tasks.runner import TaskRunner
from krigeflow.tasks.task import retried


@flow_of("krigeflow-region")
def map_region(region: dict[str, Any]) -> str | None:
    """Take in the surveys → gather → fit → check → map → move `latest.json` → prune. Returns the run's folder."""
    described = Region.parse(region)
    settings, out = described.resolved(), described.out
    # First, since it may free the space that this run needs.
    retried(prune_store)(settings.store_url, described.keep_cache_days)
    listing, arrived, state = retried(receive_surveys)(described)
    if not (arrived.arrivals or arrived.left_out):
        get_run_logger().warning("There is no complete survey in %s yet.", described.surveys)
        return None
    try:
        folder = _map(described, listing, arrived, state)
    except InputError:
        # The same surveys would be refused again. After any other failure the watcher asks for another run.
        retried(update_state)(out, handled=listing.fingerprint)
        raise
    retried(update_state)(out, handled=listing.fingerprint)
    retried(prune_runs)(out, folder, described.keep_runs)
    return folder


def receive_surveys(region: Region) -> tuple[Listing, Arrivals, RegionState]:
    state, inbox, now = RegionState.read(region.out), Inbox(region.surveys, region.settle_seconds), time.time()
    listing = inbox.scan_twice()
    arrived = order_arrivals(region.surveys, listing, state, region.resolved().reading, time.time())
    after = inbox.scan()
    if moved := [name for name, entry in listing.complete.items() if after.complete.get(name) != entry]:
        raise BlockingIOError(errno.EAGAIN, f"{moved[0]} changed while it was being taken in")
    if not listing.complete:  # or an archive that is still being copied in would all be dated now
        return listing, arrived, state
    return listing, arrived, update_state(region.out, receipts=arrived.receipts, looked=now)


def _map(region: Region, listing: Listing, arrived: Arrivals, state: RegionState) -> str:
    settings = region.resolved()
    with TaskRunner(settings) as run:
        gathered = gather_arrivals(region, arrived.arrivals, state.units, run)
        left_out = arrived.left_out | gathered.left_out
        report_left_out(region.name, left_out)
        if not gathered.shown:
            reason = next(iter((left_out or gathered.surveys.skipped).values()))
            raise InputError(f"No survey in {region.surveys} can be read: {reason}")
        plan = plan_region(gathered, settings, state)
        plan = replace(plan, warnings=(*_omissions(listing, left_out), *plan.warnings))
        folder = new_run()
        record = map_variables(plan, within(region.out, folder), run, check=partial(_check_errors, region))
    units = state.units | {name: survey.unit for name, survey in gathered.shown.items() if survey.unit}
    retried(update_state)(region.out, grid=plan.grid, grid_settings=grid_settings(settings), units=units)
    facts = {"region": region.name, "combine": region.combine, "period": gathered.period, "left_out": list(left_out)}
    facts |= {key: record[key] for key in ("finished", "warnings", "maps", "date", "since") if key in record}
    retried(move_latest)(region.out, folder, facts)
    report_map(region, folder, gathered.period, record)
    return folder


def _omissions(listing: Listing, left_out: dict[str, str]) -> list[str]:
    passed_over = {
        "were still being written, and wait for the next run": listing.changing,
        "are no surveys": listing.foreign,
    }
    return [
        *(f"Left out: {reason}" for reason in left_out.values()),
        *(f"These entries {why}: {', '.join(names)}." for why, names in passed_over.items() if names),
    ]


def _check_errors(region: Region, model: Model) -> None:
    """Suspects do not count, or a spill would block its own map."""
    scores = model.choice.scores_without_outliers if len(model.suspects) else model.choice.scores
    for name, error, limit in (("rmse", scores.rmse, region.max_rmse), ("nmse", scores.nmse, region.max_nmse)):
        if limit is not None and not error <= limit:
            raise InputError(
                f"The validation {name.upper()} is {error:.4g}, past the limit of {limit:g}, so the last good map "
                f"stays; check the newest surveys, or raise max_{name}."
            )
