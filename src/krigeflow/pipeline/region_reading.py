"""A region's readings, as a function of its ledger up to an entry."""

from functools import cached_property
from pathlib import PurePath

import numpy as np

from krigeflow.model.runner import Job
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.region.description import Region
from krigeflow.region.ledger.entries import Version
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.readings.admitting import Delivery
from krigeflow.region.readings.gathering import Gathered, gather
from krigeflow.region.readings.ranks import RowRanks
from krigeflow.region.readings.read_delivery import Fault, FileRead, read_delivery
from krigeflow.region.state import Carried
from krigeflow.store.artifacts import Stored


class LedgerReader:
    def __init__(self, region: Region, ledger: Ledger, carried: Carried) -> None:
        self._region, self._ledger, self._carried, self._settings = region, ledger, carried, region.resolved()
        self._read, self._gathered = dict[tuple[str, int], Delivery](), dict[object, Gathered]()

    def at(self, entry: int, run: CachedRunner) -> Gathered:
        """Read each delivery that the cache does not hold → join them all. Two copies of a file count as one."""
        index = self._ledger.index
        names: dict[int, str] = {}
        for name, rank in index.deliveries(entry).items():
            names.setdefault(rank, name)
        ranks = sorted({index.version(rank).files.sha256: rank for rank in names}.values())
        wanted = tuple((self._region.path_of(names[rank]), rank) for rank in ranks)
        if wanted not in self._gathered:
            unread = [(path, index.version(rank)) for path, rank in wanted if (path, rank) not in self._read]
            for (path, version), content in zip(unread, self._contents(unread, run), strict=True):
                self._read[path, version.rank] = self._delivery(path, version, content, run)
            deliveries = tuple(self._read[each] for each in wanted)
            run.derived(deliveries, *(each.content for each in deliveries))
            arrived = np.array([index.version(rank + 1).arrived for rank in range(max(ranks, default=0))])
            settings, rule = self._settings.but(store=None, execution={}), self._region.rule

            def job(fixed: Carried | Gathered) -> Job[Gathered]:
                return Job("ingest", gather, deliveries, arrived, settings, rule, fixed.units, fixed.fractions)

            (stored,) = run.stored([job(self._carried)])
            self._gathered[wanted] = found = run.derived(run.store.load_shared(stored.reference), stored)
            if (found.units, found.fractions) != (self._carried.units, self._carried.fractions):
                run.remember(job(found), stored)  # which the next run asks for
        return self._gathered[wanted]

    def _delivery(self, path: str, version: Version, content: Stored[FileRead], run: CachedRunner) -> Delivery:
        def read(each: Version) -> FileRead:
            return (content if each is version else self._contents([(path, each)], run.branch("earlier"))[0]).load()

        return Delivery(path, version.rank, version.entered, content, self._ranks.of(version, read))

    def _contents(self, versions: list[tuple[str, Version]], run: CachedRunner) -> list[Stored[FileRead]]:
        contents, shared = self._ledger.contents, (self._settings.site_tables(), *self._settings.readings)
        is_kept = [{p.sha256 for p in v.files.parts} <= self._whole or contents.holds(v.files) for _, v in versions]
        read = iter(
            run.stored(
                Job(f"read-{PurePath(path).name}", read_delivery, self._ledger.url, path, version, *shared)
                for (path, version), kept in zip(versions, is_kept, strict=True)
                if kept
            )
        )
        return [
            next(read)
            if kept
            else Stored(run.store, run.store.save(Fault(f"The ledger's copy of {path} was deleted.")))
            for (path, _), kept in zip(versions, is_kept, strict=True)
        ]

    @cached_property
    def _whole(self) -> set[str]:
        return self._ledger.contents.whole()

    @cached_property
    def _ranks(self) -> RowRanks:
        return RowRanks(self._ledger, self._settings)
