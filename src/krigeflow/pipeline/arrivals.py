"""The first stages of a region's run."""

import errno
import time
from dataclasses import dataclass
from pathlib import PurePath

from krigeflow.model.runner import Job
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region.arrivals import Arrival, Arrivals, order_arrivals
from krigeflow.region.description import Region
from krigeflow.region.gathering import Gathered, gather
from krigeflow.region.inbox import Inbox, Listing
from krigeflow.region.read_arrival import read_arrival
from krigeflow.region.state import RegionState, update_state
from krigeflow.store.locks import locked
from krigeflow.survey.rows.dates import DAY


@dataclass(frozen=True)
class Received:
    listing: Listing
    arrived: Arrivals
    state: RegionState
    listed_at: float  # seconds since 1970

    def is_outdated(self, out: str) -> bool:
        """Whether a run that saw the surveys later has concluded."""
        return RegionState.read(out).handled_at > self.listed_at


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


def gather_arrivals(
    region: Region, arrivals: tuple[Arrival, ...], units: dict[str, str], run: CachedRunner
) -> Gathered:
    """Read each file that the cache does not hold → join them all."""
    settings, today = region.resolved(), int(time.time() // DAY)
    shared = settings.site_tables(), *settings.readings
    contents = run.stored(
        Job(f"read-{PurePath(each.source.path).name}", read_arrival, each.source, *shared) for each in arrivals
    )
    return run("ingest", gather, arrivals, contents, settings.readings[0], rule=region.rule, today=today, units=units)
