"""Filling in a region's past: a run for each earlier round, from the current run's readings cut by their dates.

Such a run never becomes the current one, and the status takes no notice of it.
"""

import hashlib
import json
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np

from krigeflow.arrays import Dates
from krigeflow.errors import InputError
from krigeflow.pipeline.keys import software
from krigeflow.pipeline.region_maps import make_maps, plan_round
from krigeflow.pipeline.region_run import RegionRun
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.progress import ROUNDS, Progress
from krigeflow.raster.settings import ALL, LATEST
from krigeflow.region.alerts.status import update_status
from krigeflow.region.changes import withdrawn_between
from krigeflow.region.current import show_kept_runs
from krigeflow.region.description import Region
from krigeflow.region.ledger.entries import RunInputs
from krigeflow.region.ledger.index import PUBLISHED
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.published_runs import RUNS, run_name, whole_runs
from krigeflow.region.readings.cutting import round_ends
from krigeflow.region.readings.gathering import Gathered
from krigeflow.region.years import fingerprint
from krigeflow.settings.run import Settings, resolve
from krigeflow.store.files import Folder
from krigeflow.store.locks import locked
from krigeflow.survey.files.sources import within
from krigeflow.survey.rows.dates import spell_date


@dataclass
class Backfilled:
    """What became of the rounds, each by the time of its last reading."""

    made: dict[str, str] = field(default_factory=dict)  # the run's name
    kept: dict[str, str] = field(default_factory=dict)  # likewise, of those that had their map already
    refused: dict[str, str] = field(default_factory=dict)  # why it has none


class _Stopped(InputError):
    """Ends the backfill. It is no failure of the region, nor of one round."""


def backfill(region: Region, first: date, last: date) -> Backfilled:
    """Maps the rounds that end on those days or between them. First the region runs as usual, but sends nothing."""
    if first > last:
        raise InputError(f"--from {first} is after --to {last}; swap them.")
    if (at := region.resolved().map.at) not in (None, LATEST, ALL):
        raise InputError(f"map.at fixes every map of {region.name} to {at}; take that setting out to backfill.")

    present = _up_to_date(region, first, last)
    assert present.review and present.name
    gathered = present.review.now
    settings = (region if region.combine else region.but(combine=gathered.rule.combine)).resolved()
    # The change since the round before takes longer than the map itself, so it is mapped only if it was asked for.
    settings = settings.but(map=settings.map.but(since=resolve(region.settings).map.since))
    return _Backfill(region, settings, present.ledger, present.name, gathered).of(_ends_within(gathered, first, last))


def _up_to_date(region: Region, first: date, last: date) -> RegionRun:
    """A run of the present, after which the current map is that of all the readings."""
    present = RegionRun(region, CachedRunner(region.resolved()))

    def check_span() -> None:  # before any fit
        if present.review and present.review.now.shown:
            _ends_within(present.review.now, first, last)

    present.perform(check_span, no_failure=_Stopped)
    if present.review is None:
        raise InputError(present.summary)
    if present.holds:
        raise InputError(
            f"{present.summary} A backfill maps only what is published; mend that, or let the run through with "
            "`krigeflow publish`."
        )
    return present if present.has_concluded else _up_to_date(region, first, last)  # a run of newer surveys ended first


def _ends_within(gathered: Gathered, first: date, last: date) -> Dates:
    if not len(ends := round_ends(gathered)):
        raise _Stopped("The readings have no dates, so they have no past; name their column with reading.date.")
    days = ends.astype("datetime64[D]")
    if (inside := (days >= np.datetime64(first)) & (days <= np.datetime64(last))).any():
        return ends[inside]
    nearest = [*days[days < np.datetime64(first)][-1:], *days[days > np.datetime64(last)][:1]]
    raise _Stopped(
        f"No round ends from {first} to {last}; widen the span to take in {' or '.join(map(spell_date, nearest))}."
    )


@dataclass(frozen=True, eq=False)
class _Backfill:
    region: Region
    settings: Settings
    ledger: Ledger
    source: str  # the run that was current at the start
    gathered: Gathered  # its readings

    def of(self, ends: Dates) -> Backfilled:
        done, progress, newest = Backfilled(), Progress(ROUNDS, len(ends)), str(round_ends(self.gathered)[-1])
        inputs, whole = self._shared_inputs(), set(whole_runs(Folder(self.region.out)))
        try:
            for until in map(str, ends):
                try:
                    if until == newest:
                        done.kept[until] = self.source
                    else:
                        inputs = self._map(inputs.model_copy(update={"until": until}), whole, done)
                except _Stopped:
                    raise
                except InputError as error:  # no round stops another
                    done.refused[until] = str(error)
                progress.advance(cached=until not in done.made)
        finally:  # so that the page has what was made before an interruption
            self._show()
        return done

    def _shared_inputs(self) -> RunInputs:
        current = self.ledger.outcome(self.source)
        assert current
        own = {"settings": self.settings.model_dump(mode="json"), "carried": current.carried, "software": software()}
        return self.ledger.inputs(self.source).model_copy(update=own | {"cut_from": self.source})

    def _map(self, inputs: RunInputs, whole: set[str], done: Backfilled) -> RunInputs:
        """One round, unless it has its map. Returns what the next round starts from."""
        inputs, index = self._identified(inputs), self.ledger.index
        name = index.backfilled().get(until := str(inputs.until))
        if name and name in whole and index.runs[name].digest == inputs.digest:
            done.kept[until] = name
        else:
            done.made[until] = name = self._make(inputs)
        outcome = self.ledger.outcome(name)
        return inputs.model_copy(update={"learnt_until": outcome and outcome.learnt_until})

    def _identified(self, inputs: RunInputs) -> RunInputs:
        """With a name, and a digest of only what this round's map reads. So a later arrival undoes no work."""
        assert inputs.until
        readings, plan = plan_round(inputs, inputs.until, self.settings, self.gathered)
        side_files = sorted({source.sha256 for own in plan.plans.values() for source in own.side_inputs})
        read = [inputs.region, dict(inputs.rule), inputs.until, fingerprint(readings, plan.settings), side_files]
        digest = hashlib.sha256(json.dumps(read).encode()).hexdigest()
        return inputs.model_copy(update={"name": run_name(datetime.fromisoformat(inputs.until)), "digest": digest})

    def _make(self, inputs: RunInputs) -> str:
        """The lock is held only while the folder is written, so the region's own runs go on between the rounds."""
        ledger, out, run = self.ledger, self.region.out, CachedRunner(self.settings)
        maps = make_maps(inputs, self.settings, self.gathered, run)
        with locked(out):
            ledger.catch_up()
            index = ledger.index
            if index.runs[self.source].standing != PUBLISHED or withdrawn_between(index, inputs.entry, index.last):
                raise _Stopped("Readings were withdrawn or retracted during the backfill; start it again.")
            _, outcome = maps.write(within(out, f"{RUNS}/{inputs.name}"), run)
            with ledger.writing():
                ledger.append(inputs=inputs, outcome=outcome)
        return inputs.name

    def _show(self) -> None:
        with locked(self.region.out):
            self.ledger.catch_up()
            show_kept_runs(self.region, self.ledger)
            update_status(self.region, redraws=True)
