"""A run of a region: take in the surveys → gather → fit → check → map → publish → status.

Two runs can overlap, as when Prefect frees a live run's slot. So all that changes `out` holds its lock, and a run that
saw the surveys before the one that last concluded changes nothing.
"""

import errno
import time
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from krigeflow.errors import InputError
from krigeflow.outputs.pages import Record
from krigeflow.pipeline.arrivals import gather_arrivals
from krigeflow.pipeline.publishing import Outputs
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.pipeline.variables import map_variables
from krigeflow.region import findings
from krigeflow.region.areas import add_areas
from krigeflow.region.arrivals import Arrivals, order_arrivals
from krigeflow.region.description import Region
from krigeflow.region.gathering import Gathered
from krigeflow.region.inbox import Inbox, Listing
from krigeflow.region.new_exceedances import find_news, seen_before_the_upgrade
from krigeflow.region.planning import classes_to_keep, grid_settings, plan_region
from krigeflow.region.published_runs import move_latest, new_run, prune_runs
from krigeflow.region.reasons import Reason, failure_of_a_run
from krigeflow.region.state import RegionState, update_state
from krigeflow.region.status import Facts, Status, update_status
from krigeflow.region.told_exceedances import prune_told
from krigeflow.selection.ensemble import Model
from krigeflow.store.locks import locked
from krigeflow.survey.api import Surveys
from krigeflow.survey.files.sources import within
from krigeflow.survey.rows.dates import DAY


@dataclass(frozen=True)
class Received:
    listing: Listing
    arrived: Arrivals
    state: RegionState
    listed_at: float  # seconds since 1970


def receive_surveys(region: Region) -> Received:
    inbox, started = Inbox(region.surveys, region.settle_seconds), time.time()
    listing, listed_at = inbox.scan_twice(), time.time()
    with locked(region.out):
        state = RegionState.read(region.out)
        arrived = order_arrivals(region.surveys, listing, state, region.resolved().reading, time.time())
        after = inbox.scan()
        if moved := [name for name, entry in listing.complete.items() if after.complete.get(name) != entry]:
            raise BlockingIOError(errno.EAGAIN, f"{moved[0]} changed while it was being taken in")
        if listing.complete:  # or an archive that is still being copied in would all be dated now
            state = update_state(
                region.out, receipts=arrived.receipts, looked=started, inherited=state.handled_before_the_upgrade
            )
    return Received(listing, arrived, state, listed_at)


@dataclass
class RegionRun:
    """Keeps what it has learnt so far, so that a failure can still tell of it."""

    region: Region
    run: CachedRunner
    received: Received | None = None
    gathered: Gathered | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    is_published: bool = False

    def take_in(self) -> bool:
        """Whether there is any survey."""
        self.received = self.run.uncached(receive_surveys)(self.region)
        arrived = self.received.arrived
        if arrived.arrivals or arrived.left_out:
            self.gathered = gather_arrivals(self.region, arrived.arrivals, self.received.state.units, self.run)
            self.left_out = arrived.left_out | self.gathered.left_out
        return self.gathered is not None

    def map(self) -> Outputs:
        assert self.received and self.gathered
        if not self.gathered.shown:
            reason = next(iter((self.left_out or self.gathered.surveys.skipped).values()))
            raise InputError(f"No survey in {self.region.surveys} can be read: {reason}")
        plan = plan_region(self.gathered, self.region.resolved(), self.received.state, self.region.name)
        plan = replace(plan, warnings=(*_omissions(self.received.listing, self.left_out), *plan.warnings))
        return map_variables(plan, self.run, check=partial(_check_errors, self.region))

    def publish(self, outputs: Outputs) -> tuple[str, Record] | None:
        """The run's folder and its `run.json`; None if a run of newer surveys has concluded meanwhile."""
        with locked(self.region.out):
            if self._is_outdated():
                return None
            record = outputs.publish(within(self.region.out, folder := new_run(self.region.out)), self.run)
            self.run.uncached(self.make_current)(folder, record, outputs)
            self.run.uncached(prune_runs)(self.region.out, folder, self.region.keep_runs)
        return folder, record

    def make_current(self, folder: str, record: Record, outputs: Outputs) -> None:
        assert self.received and self.gathered
        region, shown = self.region, self.gathered.shown
        units = self.received.state.units | {name: survey.unit for name, survey in shown.items() if survey.unit}
        records = {name: mapped.record for name, mapped in outputs.maps.items()}
        classes = self.received.state.classes | classes_to_keep(outputs.plan, records)
        grid = {"grid": outputs.plan.grid, "grid_settings": grid_settings(region.resolved())}
        update_state(region.out, **grid, units=units, classes=classes)
        facts: dict[str, Any] = {"region": region.name, "combine": region.combine, "period": self.gathered.period}
        facts |= {"left_out": list(self.left_out)}
        facts |= {key: record[key] for key in ("finished", "warnings", "maps", "date", "since") if key in record}
        move_latest(region.out, folder, facts)
        add_areas(region.out, folder, (mapped.map_files for mapped in outputs.maps.values()), record["finished"])
        self._conclude(list(findings.of_maps(records, outputs.skipped)), failure=None)
        self._note_handled()
        self.is_published = True

    def end_without_a_map(self, error: BaseException | None) -> None:
        """The last map stays. `error` is None if there was nothing to map."""
        is_refusal = isinstance(error, InputError)
        with locked(self.region.out):
            if self.is_published or self._is_outdated():
                return
            failure = None if error is None else failure_of_a_run(str(error) or type(error).__name__, is_refusal)
            self._conclude(list(findings.about_maps(Status.read(self.region.out).facts.findings)), failure)
            if is_refusal and self.received:  # the same surveys would be refused again; any other failure is retried
                self._note_handled()

    def _is_outdated(self) -> bool:
        return self.received is not None and RegionState.read(self.region.out).handled_at > self.received.listed_at

    def _note_handled(self) -> None:
        assert self.received
        update_state(self.region.out, handled=self.received.listing.fingerprint, handled_at=self.received.listed_at)

    def _conclude(self, of_maps: list[Reason], failure: Reason | None) -> None:
        facts: dict[str, Any] = {"failure": failure, "obstacle": None, "ended": time.time()}
        if self.gathered is None or self.received is None:
            update_status(self.region, **facts)
            return
        region, surveys, before = self.region, self.gathered.surveys, Status.read(self.region.out).facts
        of_readings, summaries, seen = list[Reason](), tuple[Reason, ...](), before.seen
        if surveys.of:
            arrived = {each.source.path: each.arrived for each in self.received.arrived.arrivals}
            news = find_news(region, surveys, arrived, self._upgraded(before))
            summaries, seen = news.summaries, news.seen
            standing = findings.of_readings(surveys, region.resolved(), before.findings, seen.newest_before)
            of_readings = [*news.reasons, *standing]
        facts |= {"findings": (*of_readings, *of_maps, *findings.of_files(self.left_out)), "seen": seen}
        facts |= {"newest": self.gathered.newest} if self.gathered.newest is not None else {}
        update_status(region, summaries, **facts)
        if seen:
            prune_told(region.out, seen)

    def _upgraded(self, facts: Facts) -> Facts:
        assert self.received and self.gathered
        state, arrivals = self.received.state, self.received.arrived.arrivals
        if facts.seen or not state.inherited:
            return facts
        kept, earlier = tuple(each for each in arrivals if each.source.sha256 in state.inherited), Surveys({}, {})
        if kept:
            earlier = gather_arrivals(self.region, kept, state.units, self.run.branch("earlier")).surveys
        are_all_kept = {each.source.sha256 for each in kept} == set(state.inherited)
        until = None if are_all_kept or facts.newest is None else facts.newest / DAY
        seen = seen_before_the_upgrade(self.region, earlier, self.gathered.surveys, until)
        return facts.model_copy(update={"seen": seen})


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
