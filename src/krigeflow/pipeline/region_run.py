"""A run of a region: enter what has arrived → read the ledger → map → the gate → publish → status.

Two runs can overlap, as when Prefect frees a live run's slot. So all that changes `out` holds its lock, and a run that
saw the surveys before the one that last concluded changes nothing.
"""

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from krigeflow.arrays import Dates
from krigeflow.errors import InputError
from krigeflow.pipeline.keys import software
from krigeflow.pipeline.region_maps import RegionMaps, make_maps
from krigeflow.pipeline.region_reading import LedgerReader
from krigeflow.pipeline.region_review import Review, carried_by
from krigeflow.pipeline.reproducing import LARGEST_KEPT
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region.alerts import findings
from krigeflow.region.alerts.status import Status, update_status
from krigeflow.region.description import Combining, Region
from krigeflow.region.gate.holds import Hold
from krigeflow.region.ledger.entries import RunInputs
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.published_runs import RUNS, new_run_name
from krigeflow.region.readings.gathering import Gathered
from krigeflow.region.reasons import Reason, failure_of_a_run
from krigeflow.region.sources.receiving import Received, receive_surveys
from krigeflow.region.state import RegionState, update_state
from krigeflow.report.run_file import MapsRecord
from krigeflow.settings.run import Settings
from krigeflow.store.locks import locked
from krigeflow.store.pruning import prune_store
from krigeflow.survey.files.dated import files_for, is_dated
from krigeflow.survey.files.sources import check_file, within


@dataclass
class RegionRun:
    """Keeps what it has learnt so far, so that a failure can still tell of it."""

    region: Region
    run: CachedRunner
    received: Received | None = None
    review: Review | None = None
    name: str | None = None  # of the run that maps these readings, which may be an earlier one
    maps: RegionMaps | None = None  # None if nothing was new
    record: MapsRecord | None = None  # their `run.json`, once they are written
    holds: list[Hold] = field(default_factory=list)
    has_concluded: bool = False

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.region.ledger_url)

    def perform(self, after_reading: Callable[[], None] = lambda: None, no_failure: Any = ()) -> None:
        """All the steps. Any error goes into the status, except those of the types in `no_failure`."""
        try:
            # First, since it may free the space that this run needs.
            self.run.uncached(prune_store)(self.run.store.url, self.region.keep_cache_days)
            if self.take_in():
                after_reading()
                self.map()
                self.publish()
            else:
                self.end_without_a_map(None)
        except no_failure:
            raise
        except Exception as error:
            try:
                self.end_without_a_map(error)
            except Exception as second:  # as on a full disk; the watcher writes the status once it can
                error.add_note(f"status.json could not be written: {second}")
            raise

    def take_in(self) -> bool:
        """Whether there is any survey."""
        self.received = received = self.run.uncached(receive_surveys)(self.region, self.ledger)
        if self.ledger.index.deliveries(received.entry) or received.left_out or received.failed:
            reader = LedgerReader(self.region, self.ledger, carried_by(self.ledger))
            reader.at(received.entry, self.run)
            self.review = Review(self.region, self.ledger, reader, self.run, received.entry)
        return self.review is not None

    @property
    def left_out(self) -> dict[str, str]:
        """Why, by path."""
        return (self.received.left_out if self.received else {}) | (self.review.now.left_out if self.review else {})

    @property
    def summary(self) -> str:
        """What came of it, if it did not fail."""
        if self.review is None:
            return f"There is no complete survey in {self.region.surveys} yet; if there should be, check it."
        if not self.has_concluded:
            return "A run of newer surveys ended first, so this one publishes nothing."
        if self.holds:
            return f"The run {self.name} is held, since {self.holds[0].cause}."
        return f"The run {self.name} is published." if self.record else f"Nothing is new; the map is {self.name}."

    def map(self) -> None:
        assert self.received and self.review
        if not (gathered := self.review.now).shown:
            failed = [reason.text for reason in findings.of_sources(self.received.failed)]
            reason = next(iter([*self.left_out.values(), *gathered.surveys.skipped.values(), *failed]))
            raise InputError(f"No survey of {self.region.name} can be read: {reason}")
        region = self.region if self.region.combine else self.region.but(combine=gathered.rule.combine)
        inputs = self._enter_inputs(region)
        self.name = inputs.name
        if self.ledger.index.runs[inputs.name].outcome is None:
            self.maps = make_maps(inputs, region.resolved(), gathered, self.run)

    def publish(self) -> None:
        """Writes the run's folder, and makes it the current one if it passes the gate."""
        assert self.review and self.name
        with locked(self.region.out):
            if self._is_outdated():
                return
            self.ledger.catch_up()
            if self.maps and self.ledger.index.runs[self.name].outcome is None:
                self.record, outcome = self.maps.write(within(self.region.out, f"{RUNS}/{self.name}"), self.run)
                with self.ledger.writing():
                    self.ledger.append(outcome=outcome)
            review = replace(self.review)  # anew, since a person may have published meanwhile
            self.holds = review.pass_or_hold(self.name)
            review.conclude(self.name, self.holds, self._of_intake(), **_ended(None))
            self._note_handled()
            self.has_concluded = True

    def end_without_a_map(self, error: BaseException | None) -> None:
        """The last map stays. `error` is None if there was nothing to map."""
        is_refusal = isinstance(error, InputError)
        with locked(self.region.out):
            if self.has_concluded or self._is_outdated():
                return
            facts = _ended(None if error is None else failure_of_a_run(str(error) or type(error).__name__, is_refusal))
            try:
                if self.review:
                    self.ledger.catch_up()
                    review = replace(self.review)
                    review.conclude(None, review.gate.of_readings, self._of_intake(), **facts)
            finally:  # if that is what fails, the status must still say so
                if Status.read(self.region.out).facts.ended != facts["ended"]:
                    update_status(self.region, **facts)
            if is_refusal and self.received:  # the same surveys would be refused again; any other failure is retried
                self._note_handled()

    def _enter_inputs(self, region: Region) -> RunInputs:
        """Those of the current run or the newest, if nothing is new since; else those of a new one."""
        assert self.received and self.review
        ledger, entry, settings, rule = self.ledger, self.received.entry, region.resolved(), region.only(Combining)
        side_files, dates = {}, _dates_read(self.review.now, settings)
        for path in (
            file for each in region.side_files for file in (files_for(each, dates) if is_dated(each) else [each])
        ):
            check_file(path, settings.reading.but(max_megabytes=1e12))
            side_files[path] = ledger.contents.keep(path, LARGEST_KEPT)
        read = [region.name, ledger.index.deliveries(entry), dict(rule), [each.sha256 for each in side_files.values()]]
        read.append(settings.model_dump(mode="json", exclude={"store", "execution"}, exclude_defaults=True))
        digest, carried = hashlib.sha256(json.dumps(read).encode()).hexdigest(), carried_by(ledger)
        if any(rows.gone.any() for rows in self.review.gate.earlier.values()):  # the grid may have grown for those
            carried = carried.model_copy(update={"grid": carried.first_grid or carried.grid})
        with ledger.writing():
            index = ledger.index
            for name in filter(None, (index.current, newest := next(reversed(index.of_the_present()), None))):
                run = index.runs[name]
                if run.digest == digest and (run.outcome or ledger.inputs(name).software == software()):
                    return ledger.inputs(name)
            inputs = RunInputs(
                name=new_run_name(newest),
                entry=entry,
                region=region.name,
                surveys=region.surveys,
                rule=rule,
                settings=settings.model_dump(mode="json"),
                side_files=side_files,
                carried=carried,
                warnings=self._omissions(),
                software=software(),
                digest=digest,
            )
            ledger.append(inputs=inputs)
        return inputs

    def _omissions(self) -> tuple[str, ...]:
        assert self.received
        listing = self.received.listing
        passed_over = {
            "were still being written, and wait for the next run": listing.changing,
            "are no surveys": listing.foreign,
        }
        return (
            *(f"Left out: {reason}" for reason in self.left_out.values()),
            *(f"These entries {why}: {', '.join(names)}." for why, names in passed_over.items() if names),
        )

    def _of_intake(self) -> list[Reason]:
        assert self.received
        return [*findings.of_files(self.left_out), *findings.of_sources(self.received.failed)]

    def _is_outdated(self) -> bool:
        return self.received is not None and RegionState.read(self.region.out).handled_at > self.received.listed_at

    def _note_handled(self) -> None:
        assert self.received
        update_state(self.region.out, handled=self.received.listing.fingerprint, handled_at=self.received.listed_at)


def _dates_read(gathered: Gathered, settings: Settings) -> Dates:
    """Those of the readings, and any that the settings name."""
    named = [each for each in (settings.map.at, settings.map.since) if each and each[0].isdigit()]
    dates = [each.dates for each in gathered.surveys.of.values() if each.dates is not None]
    return np.concatenate([np.array(named, "datetime64[s]"), *dates])


def _ended(failure: Reason | None) -> dict[str, Any]:
    return {"failure": failure, "obstacle": None, "delay": None, "ended": time.time()}
