"""What follows once a region's maps are made: the gate → publishing → the status."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from krigeflow.errors import InputError, listed
from krigeflow.pipeline.region_reading import LedgerReader
from krigeflow.pipeline.reproducing import reproduce
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.readings.rounds import as_days
from krigeflow.region import changes
from krigeflow.region.alerts.concluding import Conclusion, conclude
from krigeflow.region.alerts.status import Status
from krigeflow.region.current import show_current
from krigeflow.region.description import Region
from krigeflow.region.gate.holds import Gate, Hold, count_ranks
from krigeflow.region.ledger.entries import Publication
from krigeflow.region.ledger.index import PUBLISHED, RETRACTED
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.published_runs import RUNS
from krigeflow.region.readings.gathering import Gathered
from krigeflow.region.reasons import Reason
from krigeflow.region.state import Carried
from krigeflow.report.file_names import RECORD
from krigeflow.report.stored_runs import open_record
from krigeflow.settings_group import suggest
from krigeflow.store.files import Folder
from krigeflow.store.locks import locked
from krigeflow.survey.files.sources import within


def carried_by(ledger: Ledger) -> Carried:
    """What the current run hands on."""
    outcome = ledger.outcome(ledger.index.current) if ledger.index.current else None
    return outcome.carried if outcome else Carried()


@dataclass(frozen=True, eq=False)
class Review:
    """Of the readings up to an entry, beside those of the run that is current. Used under the lock on `out`."""

    region: Region
    ledger: Ledger
    reader: LedgerReader
    run: CachedRunner
    entry: int

    @cached_property
    def now(self) -> Gathered:
        return self.reader.at(self.entry, self.run)

    @cached_property
    def gate(self) -> Gate:
        index, now = self.ledger.index, self.now
        if index.current is None:
            return Gate(self.region, now, None, None, None)
        before = self.reader.at(index.runs[index.current].entry, self.run.branch("published"))
        return Gate(self.region, now, before, self.ledger.outcome(index.current), self.ledger.publication())

    def pass_or_hold(self, name: str) -> list[Hold]:
        """Publishes the run of these readings, unless there are causes to hold it."""
        index, outcome = self.ledger.index, self.ledger.outcome(name)
        assert outcome
        if name == index.current:
            return []
        holds = self.gate.of_run(outcome)
        if index.runs[name].standing == RETRACTED and not holds:
            return [Hold("retracted", f"a person went back from it to {index.current}", "Change what was wrong")]
        if not holds:
            earlier = self.gate.publication.accepted if self.gate.publication else {}
            accepted = {key: earlier[key] for key in self.gate.excesses(outcome)}
            self._enter(name, accepted=accepted, eroded=self.gate.eroded(), retracts=self._runs_of_withdrawn())
        return holds

    def approve(self, name: str, who: str, why: str | None) -> None:
        """A person publishes the run of these readings, whatever the gate says."""
        index, gate, outcome = self.ledger.index, self.gate, self.ledger.outcome(name)
        assert outcome
        brought = gate.publication.doubted if gate.publication else {}
        if gate.before and index.current and name < index.current:
            retracts = [each for each, run in index.runs.items() if each > name and run.standing == PUBLISHED]
            retracts += [each for each, run in index.runs.items() if run.cut_from and run.cut_from > name]
            brought = dict(count_ranks(gate.before)) | brought
        else:
            retracts = self._runs_of_withdrawn()
        own = count_ranks(self.now)
        doubted = {rank: count for rank, count in brought.items() if rank not in own}
        accepted = {key: error for key, (_, error, _) in gate.excesses(outcome).items()}
        self._enter(name, who=who, why=why, accepted=accepted, retracts=retracts, doubted=doubted)

    def changes(self, name: str | None, is_held: bool = False) -> list[str]:
        """From the current run to that one. A held run brings no good news."""
        index, before = self.ledger.index, self.gate.before
        if index.current is None or before is None:
            return list(changes.of_deliveries(index, 0, self.entry))
        found = list(changes.of_deliveries(index, index.runs[index.current].entry, self.entry))
        found += changes.of_settings(self.ledger.inputs(index.current), self.ledger.inputs(name)) if name else ()
        for variable, rows in self.gate.earlier.items():
            if len(gone := rows[rows.gone]):
                files = listed([PurePath(path).name for path in gone.file.unique()])
                what = before.surveys.of[variable].name
                found.append(f"{'To be retracted' if is_held else 'Retracted'}: readings of {what}, from {files}.")
        return found + list(changes.of_readings(before, self.now, self.region.resolved(), with_good_news=not is_held))

    def conclude(self, name: str | None, holds: list[Hold], others: list[Reason], **facts: Any) -> None:
        """`name` is the run of these readings, if there is one. `others` are reasons that the ledger does not give."""
        self.run.uncached(show_current)(self.region, self.ledger, self.restore)
        publication = self.ledger.publication()
        if publication and name == publication.run:
            said = f"{publication.who} published {name}" + f": {publication.why}" * bool(publication.why)
            found = [said.rstrip(".") + "."] * bool(publication.who) + list(publication.changes)
        else:
            found = self.changes(name, is_held=True)
        conclude(self.region, self.ledger, Conclusion(self.entry, self.gate, name, holds, found), others, **facts)

    def _enter(self, name: str, **facts: Any) -> None:
        publication = Publication(run=name, changes=tuple(self.changes(name)), **facts)
        with self.ledger.writing():
            self.ledger.append(publication=publication)

    def _runs_of_withdrawn(self) -> list[str]:
        """The runs that were made for a delivery that has been withdrawn, with readings that no other file holds.

        And the backfilled runs that had any of those readings.
        """
        index = self.ledger.index
        if index.current is None:
            return []
        had, ranks = index.deliveries(since := index.runs[index.current].entry), set[int]()
        of_the_past = list[str]()
        for name in changes.withdrawn_between(index, since, self.entry):
            is_deleted = not self.ledger.contents.holds(index.version(had[name]).files)
            ranks, first_day = ranks | ({had[name]} if is_deleted else set()), -np.inf if is_deleted else np.inf
            for rows in self.gate.earlier.values():
                own = rows[(rows.file == self.region.path_of(name)) & rows.differs]
                ranks, first_day = ranks | set(own["rank"][own.shown]), own.day.to_numpy().min(initial=first_day)
            of_the_past += [
                each
                for each, run in index.runs.items()
                if run.until and as_days(np.array(run.until, "M8[s]")) >= first_day and index.rank_of(name, run.entry)
            ]
        published = [name for name, run in index.runs.items() if run.standing == PUBLISHED] if ranks else []
        newest = {name: max(index.deliveries(index.runs[name].entry).values(), default=0) for name in published}
        first = {min((each for each in newest.values() if each >= rank), default=None) for rank in ranks}
        return [*(name for name in published if newest[name] in first), *dict.fromkeys(of_the_past)]

    def restore(self, name: str) -> str:
        """A run's folder, which is made again if it has been pruned, or has lost a file."""
        files = Folder(folder := within(self.region.out, f"{RUNS}/{name}"))
        if not (files.holds(RECORD) and all(map(files.holds, open_record(files).files))):
            reproduce(self.ledger, name, folder, self.region.resolved().store)
        return folder


def publish_by_hand(region: Region, given: str, who: str, why: str | None) -> str:
    """Lets a held run through, or goes back to an earlier one. Returns its name."""
    ledger, run = Ledger(region.ledger_url), CachedRunner(region.resolved())
    name = _run_named(ledger, given)
    with locked(region.out):
        ledger.catch_up()
        index, reader = ledger.index, LedgerReader(region, ledger, carried_by(ledger))
        review = Review(region, ledger, reader, run, index.runs[name].entry)
        if name != index.current:
            review.restore(name)  # first, since a run that cannot be made again must not become the current one
            review.approve(name, who, why)
        newest = [each for each, own in index.of_the_present().items() if own.outcome][-1]
        review = Review(region, ledger, reader, run, index.last)
        wanted = index.deliveries()
        of_readings = (each for each in (newest, name) if index.deliveries(index.runs[each].entry) == wanted)
        mapped = next(of_readings, None)
        holds = review.pass_or_hold(mapped) if mapped else review.gate.of_readings
        others = [each for each in Status.read(region.out).facts.findings if each.kind in ("file", "source")]
        review.conclude(mapped, holds, others)
    return name


def _run_named(ledger: Ledger, given: str) -> str:
    """By its folder's name or path."""
    ended = [name for name, run in ledger.index.of_the_present().items() if run.outcome]
    if (name := PurePath(given).name) not in ended:
        if name in ledger.index.runs and ledger.index.runs[name].until:
            raise InputError(
                f"{name} was backfilled, so it cannot be the current map; name one of the region's own runs."
            )
        remedy = suggest(name, ended[-5:]) if ended else "run the region first"
        raise InputError(f"The region has no run called {name}; {remedy}.")
    return name
