"""Entering deliveries, and their withdrawal."""

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from krigeflow.region.ledger.contents import FileSet
from krigeflow.region.ledger.entries import Version
from krigeflow.region.ledger.ledger import Ledger

_TICK = 0.001  # seconds; parts files that have the same time


@dataclass(frozen=True)
class Offer:
    """A file whose bytes the ledger holds already."""

    files: FileSet
    modified: float  # seconds since 1970


def enter(ledger: Ledger, offers: Mapping[str, Offer], withdrawn: Collection[str] = (), looked: float = 0) -> None:
    """Within `Ledger.writing`. Adds no entry if nothing differs.

    Args:
        looked: when the files were last seen. A copy may keep an old time, but none arrived before then.
    """
    index, now = ledger.index, time.time()
    versions, added, changed, outgrown = list[Version](), dict[str, int](), dict[str, int](), []
    clock = max(looked, index.version(len(index.versions)).arrived if index.versions else 0)
    for name, offer in sorted(offers.items(), key=lambda pair: (pair[1].modified, pair[0])):
        rank = index.rank_of(name)
        if rank and index.version(rank).files == offer.files:
            continue
        # A renamed, copied or returning file keeps its rank. One that is changed back does not.
        version = None if rank else index.version_with(offer.files)
        if version is None:
            previous = index.last_rank_like(name)
            clock = max(clock + _TICK, min(offer.modified, now))
            versions.append(
                version := Version(len(index.versions) + len(versions) + 1, offer.files, clock, now, previous)
            )
            outgrown += [(index.version(previous).files.main, offer.files.main)] if previous else []
        (changed if rank else added)[name] = version.rank
    if added or changed or withdrawn:
        ledger.append(versions=versions, added=added, changed=changed, withdrawn=sorted(withdrawn))
    in_use = {index.version(rank).files.main for rank in index.deliveries().values()} if outgrown else set()
    for old, new in outgrown:
        if old not in in_use:
            ledger.contents.drop_if_start(old, new)
