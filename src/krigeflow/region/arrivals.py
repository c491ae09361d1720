"""The content of each complete survey, and its place in the order of arrival."""

from dataclasses import dataclass

from krigeflow.errors import InputError
from krigeflow.region.inbox import Listing
from krigeflow.region.state import ArrivalRecord, RegionState
from krigeflow.survey.files.sources import Source, find_sources, is_sites_file, within
from krigeflow.survey.settings import ReadingSettings

_TICK = 0.001  # seconds; parts files that have the same date


@dataclass(frozen=True)
class Arrival:
    source: Source
    arrived: float  # seconds since 1970


@dataclass(frozen=True)
class Arrivals:
    arrivals: tuple[Arrival, ...]  # the oldest first
    left_out: dict[str, str]  # the reason, by path
    receipts: dict[str, ArrivalRecord]


def order_arrivals(folder: str, listing: Listing, state: RegionState, reading: ReadingSettings, now: float) -> Arrivals:
    """A new or changed file arrived at its own date, but after the run before, since a copy may keep an old date."""
    sources, left_out = {}, {}
    for name in listing.lacking_parts:
        path = within(folder, name)
        left_out[path] = f"{path} lacks its .shx or .dbf; copy all the parts of the Shapefile."
    for name in (name for name in listing.complete if not is_sites_file(within(folder, name), reading)):
        if (known := state.receipts.get(name)) and known.stamp == listing.complete[name].stamp:
            sources[name] = Source(within(folder, name), known.sha256, known.size)
            continue
        try:
            (sources[name],) = find_sources(within(folder, name), reading)
        except InputError as error:
            left_out[within(folder, name)] = str(error)
    # A file that is away for a while, as during a sync, keeps its place if it comes back the same.
    receipts = dict(state.receipts)
    clock = max([state.looked, *(receipt.arrived for receipt in receipts.values())])
    for name in sorted(sources, key=lambda name: (listing.complete[name].modified, name)):
        if name not in receipts or receipts[name].sha256 != sources[name].sha256:
            clock = max(clock + _TICK, min(listing.complete[name].modified, now))
            same = [each for each in state.receipts.values() if each.sha256 == sources[name].sha256]
            renamed = name not in receipts and same
            receipts[name] = same[-1] if renamed else ArrivalRecord(sha256=sources[name].sha256, arrived=clock)
        seen = {"stamp": listing.complete[name].stamp, "size": sources[name].size}
        receipts[name] = receipts[name].model_copy(update=seen)
    arrivals = [Arrival(source, receipts[name].arrived) for name, source in sources.items()]
    return Arrivals(tuple(sorted(arrivals, key=lambda arrival: arrival.arrived)), left_out, receipts)
