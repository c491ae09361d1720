"""The end of a region's run: what its readings, its maps and the gate mean for the status."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from krigeflow.errors import listed
from krigeflow.readings.rounds import Rounds, as_days
from krigeflow.region.alerts import findings
from krigeflow.region.alerts.endings import Endings
from krigeflow.region.alerts.new_exceedances import find_news, seen_before_the_upgrade
from krigeflow.region.alerts.status import Facts, Status, update_status
from krigeflow.region.alerts.told_exceedances import prune_told
from krigeflow.region.changes import withdrawn_between
from krigeflow.region.description import Region
from krigeflow.region.gate.holds import Gate, Hold
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.readings.gathering import Gathered
from krigeflow.region.reasons import Reason
from krigeflow.survey.rows.dates import DAY

_RECENT, _ROWS = 10, 500_000  # the last deliveries and readings, which tell the usual gap
_MONTH = 31.0  # days; files that span longer are archives, and say nothing of how often one comes


@dataclass(frozen=True, eq=False)
class Conclusion:
    entry: int  # of the ledger, up to which the readings were read
    gate: Gate
    run: str | None  # that maps them, if any does
    holds: list[Hold]
    changes: list[str]


def conclude(region: Region, ledger: Ledger, found: Conclusion, others: list[Reason], **facts: Any) -> None:
    """The caller holds the lock on `out`."""
    before, gate, index = Status.read(region.out).facts, found.gate, ledger.index
    now, settings, is_held = gate.now, region.resolved(), bool(found.holds)
    current, own = (ledger.outcome(name) if name else None for name in (index.current, found.run))
    of_maps = list(
        findings.about_maps(before.findings) if not current or current.findings is None else current.findings
    )
    of_maps += [each for each in (own.findings or () if own and is_held else ()) if each.kind == "figure"]
    reasons = [*(_held(hold, found.run) for hold in found.holds), *others]
    summaries = list(_of_withdrawals(region, ledger, found, before))
    if now.surveys.of:
        if before.seen is None and gate.before and gate.current and gate.current.findings is None:
            before = before.model_copy(
                update={"seen": seen_before_the_upgrade(region, gate.before.surveys, now.surveys, before)}
            )
        news = find_news(region, now.surveys, before, is_arrival=index.last_arrival > before.entry > 0)
        standing = findings.of_readings(now.surveys, settings, before.findings, news.seen.newest_before, now.undated)
        reasons += [*news.reasons, *standing, *findings.of_lost_rows(now.surveys, settings)]
        summaries += news.summaries
        newest_rank = max(int(now.ranks_of(variable).max()) for variable in now.surveys.of)
        facts |= {"seen": news.seen, "newest": now.newest, "arrived": index.version(newest_rank).arrived}
        facts |= {"usual_gap": _usual_gap(now)}
    paths = {region.path_of(name) for name in index.deliveries(found.entry)}
    endings = Endings(now, settings, paths, is_held)
    reasons, ended = endings.settle(before.findings, [*reasons, *of_maps], gate.new_files)
    facts |= {"findings": tuple(reasons), "changes": tuple(found.changes), "entry": found.entry}
    status = update_status(region, summaries, ended, **facts)
    if status.facts.seen:
        prune_told(region.out, status.facts.seen)


def _held(hold: Hold, run: str | None) -> Reason:
    ways = (
        f"{hold.remedy}, or publish the run as it is: krigeflow publish REGION.yaml {run}" if run else f"{hold.remedy}."
    )
    return Reason(
        key=f"held: {hold.key}",
        text=f"The new map is held, since {hold.cause}. {ways}",
        cleared="The map is no longer held for the earlier cause.",
    )


def _of_withdrawals(region: Region, ledger: Ledger, found: Conclusion, before: Facts) -> Iterator[Reason]:
    """Not those whose readings another file holds, as an export of everything does; nor those that were left out."""
    silent = {each.subject for each in before.findings if each.kind == "file"}
    every = pd.concat(
        [rows[["file", "differs"]] for rows in found.gate.earlier.values()]
        or [pd.DataFrame({"file": [], "differs": []})]
    )
    silent |= {PurePath(path).name for path, differs in every.groupby("file").differs.any().items() if not differs}
    names = [PurePath(name).name for name in withdrawn_between(ledger.index, before.entry, found.entry)]
    if names := [name for name in names if name not in silent]:
        what = "was withdrawn, so its" if len(names) == 1 else "were withdrawn, so their"
        fate = "are to be retracted, once the new map is published" if found.holds else "are retracted"
        yield Reason(key="withdrawn", text=f"{listed(names)} {what} readings {fate}.", cleared="")


def _usual_gap(gathered: Gathered) -> float | None:
    """Between two deliveries, in seconds: that between the rounds, or longer if a delivery holds several rounds."""
    gaps = []
    for variable, survey in gathered.surveys.of.items():
        if variable not in gathered.undated and survey.dates is not None:
            dated = np.flatnonzero(~np.isnat(survey.dates))[-_ROWS:]
            rounds = Rounds.of(survey.coords[dated], days := as_days(survey.dates[dated]))
            ends = np.unique(pd.Series(days).groupby(gathered.ranks_of(variable)[dated]).max())
            spans = np.diff(ends, prepend=days.min() - rounds.interval)[-_RECENT:]
            gaps += [max(rounds.interval, min(float(spans.max()), _MONTH))] if len(rounds) > 1 else []
    return min(gaps) * DAY if gaps else None
