"""A run of a region: take in the surveys → gather → fit → check → map → publish → status.

Two runs can overlap, as when Prefect frees a live run's slot. So all that changes `out` holds its lock, and a run that
saw the surveys before the one that last concluded changes nothing.
"""

import time
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from krigeflow.errors import InputError
from krigeflow.outputs.pages import Record
from krigeflow.pipeline.arrivals import Received, gather_arrivals, receive_surveys
from krigeflow.pipeline.publishing import Outputs
from krigeflow.pipeline.region_status import conclude
from krigeflow.pipeline.region_years import Years
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.pipeline.variables import map_variables
from krigeflow.region import findings
from krigeflow.region.areas import add_areas
from krigeflow.region.description import Region
from krigeflow.region.gathering import Gathered
from krigeflow.region.inbox import Listing
from krigeflow.region.planning import classes_to_keep, for_statistics, grid_settings, on_one_grid, plan_region
from krigeflow.region.published_runs import move_latest, new_run, prune_runs
from krigeflow.region.reasons import Reason, failure_of_a_run
from krigeflow.region.state import RegionState, update_state
from krigeflow.region.status import Status, update_status
from krigeflow.region.years import each_year
from krigeflow.selection.ensemble import Model
from krigeflow.store.locks import locked
from krigeflow.survey.files.sources import within


@dataclass
class RegionRun:
    """Keeps what it has learnt so far, so that a failure can still tell of it."""

    region: Region
    run: CachedRunner
    received: Received | None = None
    gathered: Gathered | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    period: tuple[str, ...] = ()  # the first and the last date of the readings that are mapped
    is_published: bool = False

    def take_in(self) -> bool:
        """Whether there is any survey."""
        self.received = self.run.uncached(receive_surveys)(self.region)
        arrived = self.received.arrived
        if arrived.arrivals or arrived.left_out:
            self.gathered = gather_arrivals(self.region, arrived.arrivals, self.received.state.units, self.run)
            self.left_out, self.period = arrived.left_out | self.gathered.left_out, self.gathered.period
        return self.gathered is not None

    def map(self) -> Outputs:
        assert self.received and self.gathered
        if not self.gathered.shown:
            reason = next(iter((self.left_out or self.gathered.surveys.skipped).values()))
            raise InputError(f"No survey in {self.region.surveys} can be read: {reason}")
        warnings, state = _omissions(self.received.listing, self.left_out), self.received.state
        if self.region.combine != "year":
            return self._map(self.gathered, self.run, state, warnings)
        state = on_one_grid(state, self.gathered, self.region.resolved())
        earlier, years = dict(each_year(self.gathered)), Years(self.region, self.received, self.run)
        year, newest = earlier.popitem()
        warnings += years.map_changed(earlier, partial(self._map, state=state, warnings=[]))
        years.publish(year, newest, outputs := self._map(newest, self.run, state, warnings))
        self.period = newest.period
        return outputs

    def _map(self, gathered: Gathered, run: CachedRunner, state: RegionState, warnings: list[str]) -> Outputs:
        plan = plan_region(for_statistics(gathered, self.region), self.region.resolved(), state, self.region.name)
        plan = replace(plan, warnings=(*warnings, *plan.warnings))
        return map_variables(plan, run, check=partial(_check_errors, self.region))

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
        facts: dict[str, Any] = {"region": region.name, "combine": region.combine, "period": self.period}
        facts |= {"left_out": list(self.left_out)}
        facts |= {key: record[key] for key in ("finished", "warnings", "maps", "date", "since") if key in record}
        move_latest(region.out, folder, facts)
        add_areas(region.out, folder, (mapped.map_files for mapped in outputs.maps.values()), record["finished"])
        of_figures = findings.of_figures(outputs.plan.plans)
        self._conclude([*of_figures, *findings.of_maps(records, outputs.skipped)], failure=None)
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
        return self.received is not None and self.received.is_outdated(self.region.out)

    def _note_handled(self) -> None:
        assert self.received
        update_state(self.region.out, handled=self.received.listing.fingerprint, handled_at=self.received.listed_at)

    def _conclude(self, of_maps: list[Reason], failure: Reason | None) -> None:
        facts: dict[str, Any] = {"failure": failure, "obstacle": None, "delay": None, "ended": time.time()}
        if self.gathered is None or self.received is None:
            update_status(self.region, **facts)
        else:
            others = [*of_maps, *findings.of_files(self.left_out)]
            conclude(self.region, self.received, self.gathered, others, self.run, **facts)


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
