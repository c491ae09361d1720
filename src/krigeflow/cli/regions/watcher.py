"""Turning arrivals into Prefect events. It polls, since neither S3 nor a network share gives notice of a change."""

import time
from collections.abc import Callable
from datetime import UTC, datetime

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.exceptions import ObjectNotFound

from krigeflow.cli.regions.status_keeper import Sight, StatusKeeper
from krigeflow.cli.terminal import err, out
from krigeflow.errors import InputError, printable
from krigeflow.flows.unattended.events import announce, deployment_name
from krigeflow.flows.unattended.runs import LATE, Runs, check_runs
from krigeflow.region.alerts.status import Cancellation, Status
from krigeflow.region.description import Region
from krigeflow.region.sources.inbox import Inbox, Listing
from krigeflow.region.sources.trigger import RunTrigger
from krigeflow.region.state import RegionState


class Watcher:
    def __init__(self, region: Region) -> None:
        self.region, self._complaints, self._status = region, set[str](), StatusKeeper(region)
        self._inbox, self._trigger = Inbox.of(region), RunTrigger(region.settle_seconds)
        self._worked_at = time.monotonic()  # when the folder and the server last both answered
        self._asked_at: float | None = None  # when it first asked for a run that has not appeared
        self.obstacle: str | None = None  # that its owner knows of

    def poll(self, client: SyncPrefectClient) -> None:
        """Outlives any failure of the folder or the server, and tells of each once."""
        complaints, sight, obstacle = set(), None, None
        try:
            sight = self._poll(client)
            self._worked_at, obstacle = time.monotonic(), sight.runs.obstacle
            if self._asked_at is not None and time.monotonic() - self._asked_at > LATE.total_seconds():
                obstacle = "New surveys have started no run; check that the region's trigger is on in Prefect."
        except Exception as error:
            complaints.add(complaint := str(error) or repr(error))
            if time.monotonic() - self._worked_at > LATE.total_seconds() / 3:
                obstacle = f"No run can start: {complaint}"
        try:
            complaints |= self._status.refresh(client, sight, obstacle or self.obstacle)
        except Exception as error:
            complaints.add(f"status.json cannot be kept: {error}")
        for complaint in complaints - self._complaints:
            err.print(f"Warning: {self.region.name}: {printable(complaint)} (still watching)", style="yellow")
        self._complaints = complaints

    def _poll(self, client: SyncPrefectClient) -> Sight:
        region, listing = self.region, self._inbox.scan()
        try:
            runs = check_runs(client, client.read_deployment_by_name(deployment_name(region)))
        except ObjectNotFound:
            raise InputError("it has no deployment; run `krigeflow deploy`.") from None
        handled, cancelled = RegionState.read(region.out).handled, self._cancellation(runs, listing)
        is_handled = listing.fingerprint == handled or listing.is_empty
        sight = Sight(runs, cancelled, None if listing.changing else is_handled)
        if runs.cancelled_at and (cancelled is None or cancelled.surveys == listing.fingerprint):
            handled = listing.fingerprint  # they wait for the next arrival or schedule
        if runs.is_busy or listing.fingerprint == handled or listing.is_empty:
            self._asked_at = None
        # A run that is under way, or about to be, may yet handle these surveys. If it does not, they stay due.
        if self._trigger.is_due(listing, handled, time.monotonic()) and not runs.is_busy:
            announce(client, region, len(listing.complete))
            self._trigger.note_announcement(listing, time.monotonic())
            self._asked_at = self._asked_at or time.monotonic()
            out.print(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} {region.name}: the surveys have changed; asked for a run")
        return sight

    def _cancellation(self, runs: Runs, listing: Listing) -> Cancellation | None:
        """None also while files are settling, as all are when the watcher has just started."""
        if runs.last is None or runs.cancelled_at is None:
            return None
        if (known := Status.read(self.region.out).facts.cancelled) and known.run == str(runs.last.id):
            return known
        if listing.changing:
            return None
        has_newer = any(entry.modified > runs.cancelled_at for entry in listing.complete.values())
        return Cancellation(run=str(runs.last.id), surveys=None if has_newer else listing.fingerprint)


def watch(regions: list[Region], interval: float, after_each_round: Callable[[list[Watcher]], None]) -> None:
    """Runs until it is interrupted. `after_each_round` may put other watchers in the list."""
    watchers = [Watcher(region) for region in regions]
    with get_client(sync_client=True) as client:
        for region in regions:
            out.print(f"Watching {region.surveys or 'the sources'} for {region.name}")
        while True:
            for watcher in watchers:
                watcher.poll(client)
            after_each_round(watchers)
            time.sleep(interval)
