"""Turning arrivals into Prefect events. It polls, since neither S3 nor a network share gives notice of a change."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.exceptions import ObjectNotFound

from krigeflow.cli.terminal import err, out
from krigeflow.errors import InputError, printable
from krigeflow.flows.unattended.events import announce, deployment_name
from krigeflow.region.description import Region
from krigeflow.region.inbox import Inbox
from krigeflow.region.state import RegionState
from krigeflow.region.trigger import RunTrigger


class Watcher:
    def __init__(self, region: Region) -> None:
        self.region, self._complaint = region, ""
        self._inbox, self._trigger = Inbox(region.surveys, region.settle_seconds), RunTrigger(region.settle_seconds)

    def poll(self, client: SyncPrefectClient) -> None:
        """Outlives any failure of the folder or the server, and tells of each once."""
        try:
            self._poll(client)
            self._complaint = ""
        except Exception as error:
            complaint = printable(str(error) or repr(error))
            if complaint != self._complaint:
                err.print(f"Warning: {self.region.name}: {complaint} (still watching)", style="yellow")
            self._complaint = complaint

    def _poll(self, client: SyncPrefectClient) -> None:
        region, listing = self.region, self._inbox.scan()
        if not self._trigger.is_due(listing, RegionState.read(region.out).handled, time.monotonic()):
            return
        try:
            deployment = client.read_deployment_by_name(deployment_name(region))
        except ObjectNotFound:
            raise InputError("it has no deployment; run `krigeflow deploy`.") from None
        # A run that is under way, or about to be, may yet handle these surveys. If it does not, they stay due.
        slots = deployment.global_concurrency_limit
        if (slots and slots.active_slots) or _has_queued_run(client, deployment.id):
            return
        announce(client, region, len(listing.complete))
        self._trigger.note_announcement(listing, time.monotonic())
        out.print(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} {region.name}: the surveys have changed; asked for a run")


def watch(regions: list[Region], interval: float, after_each_round: Callable[[], None]) -> None:
    """Runs until it is interrupted."""
    watchers = [Watcher(region) for region in regions]
    with get_client(sync_client=True) as client:
        for region in regions:
            out.print(f"Watching {region.surveys} for {region.name}")
        while True:
            for watcher in watchers:
                watcher.poll(client)
            after_each_round()
            time.sleep(interval)


def _has_queued_run(client: SyncPrefectClient, deployment: UUID) -> bool:
    queued = {
        "deployment_id": {"any_": [deployment]},
        "state": {"type": {"any_": ["SCHEDULED"]}},
        "expected_start_time": {"before_": datetime.now(UTC)},
    }
    return bool(client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(queued), limit=1))
