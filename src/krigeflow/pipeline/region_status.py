"""The end of a region's run: what its readings and its maps mean for the status."""

from typing import Any

from krigeflow.pipeline.arrivals import Received, gather_arrivals
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region import findings
from krigeflow.region.description import Region
from krigeflow.region.gathering import Gathered
from krigeflow.region.new_exceedances import find_news, seen_before_the_upgrade
from krigeflow.region.reasons import Reason
from krigeflow.region.status import Facts, Status, update_status
from krigeflow.region.told_exceedances import prune_told
from krigeflow.survey.api import Surveys
from krigeflow.survey.rows.dates import DAY


def conclude(
    region: Region, received: Received, gathered: Gathered, others: list[Reason], run: CachedRunner, **facts: Any
) -> None:
    """`others` are the reasons that the readings do not give. The caller holds the lock on `out`."""
    before, surveys = Status.read(region.out).facts, gathered.surveys
    if not surveys.of:
        update_status(region, findings=tuple(others), **facts)
        return
    if before.seen is None and received.state.inherited:
        before = _upgraded(region, received, surveys, before, run)
    news = find_news(region, surveys, {each.source.path: each.arrived for each in received.arrived.arrivals}, before)
    standing = findings.of_readings(surveys, region.resolved(), before.findings, news.seen.newest_before)
    found = (*news.reasons, *standing, *others)
    update_status(region, news.summaries, findings=found, seen=news.seen, newest=gathered.newest, **facts)
    prune_told(region.out, news.seen)


def _upgraded(region: Region, received: Received, surveys: Surveys, facts: Facts, run: CachedRunner) -> Facts:
    inherited, earlier = set(received.state.inherited or ()), Surveys({}, {})
    if kept := tuple(each for each in received.arrived.arrivals if each.source.sha256 in inherited):
        earlier = gather_arrivals(region, kept, received.state.units, run.branch("earlier")).surveys
    are_all_kept = {each.source.sha256 for each in kept} == inherited
    until = None if are_all_kept or facts.newest is None else facts.newest / DAY
    return facts.model_copy(update={"seen": seen_before_the_upgrade(region, earlier, surveys, until)})
