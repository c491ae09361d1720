"""The sum of a ledger's entries, so that no run has to read them all. It can be made again from them."""

from collections.abc import Collection

from pydantic import BaseModel, TypeAdapter

from krigeflow.region.ledger.contents import FileSet
from krigeflow.region.ledger.entries import Entry, Version

HELD, PUBLISHED, RETRACTED, BACKFILLED = "held", "published", "retracted", "backfilled"

_VERSION = TypeAdapter(Version)


class IndexedRun(BaseModel):
    entry: int  # up to which it read
    digest: str
    inputs: int  # the numbers of its own entries
    outcome: int | None = None
    standing: str = HELD
    date: str  # of its newest reading; empty until it has an outcome
    until: str | None = None  # these two as in its inputs, if it was backfilled
    cut_from: str | None = None


class Index(BaseModel):
    last: int = 0  # the number of the last entry
    last_arrival: int = 0  # and of the last that added, changed or withdrew a delivery
    versions: list[str] = []  # in the order of their ranks; as JSON, since entering a delivery needs few of them
    history: dict[str, list[tuple[int, int | None]]] = {}  # by delivery: entries, and its rank from then on
    runs: dict[str, IndexedRun] = {}  # by name, the oldest first
    current: str | None = None
    publication: int | None = None  # the number of the entry that made it so
    stamps: dict[str, tuple[str, int]] = {}  # by file of the inbox: its stamp when it had that rank, which saves a read

    def add(self, entry: Entry) -> None:
        self.last = entry.number
        self.versions += (_VERSION.dump_json(each).decode() for each in entry.versions)
        ranks: dict[str, int | None] = {**entry.added, **entry.changed, **dict.fromkeys(entry.withdrawn)}
        for name, rank in ranks.items():
            self.history.setdefault(name, []).append((entry.number, rank))
            self.last_arrival = entry.number
        if inputs := entry.inputs:
            self.runs[inputs.name] = IndexedRun(
                entry=inputs.entry,
                digest=inputs.digest,
                inputs=entry.number,
                standing=BACKFILLED if inputs.until else HELD,
                date="",
                until=inputs.until,
                cut_from=inputs.cut_from,
            )
        if entry.outcome:
            run = self.runs[entry.outcome.name]
            run.outcome, run.date = entry.number, (entry.outcome.pointer.get("period") or [""])[-1]
        if entry.publication:
            self.current, self.publication = entry.publication.run, entry.number
            for name in entry.publication.retracts:
                self.runs[name].standing = RETRACTED
            self.runs[self.current].standing = PUBLISHED

    def of_the_present(self) -> dict[str, IndexedRun]:
        """The runs that were not backfilled."""
        return {name: run for name, run in self.runs.items() if not run.until}

    def backfilled(self) -> dict[str, str]:
        """The run that stands for each round, by the round's end. A later one replaces an earlier one."""
        last = {run.until: name for name, run in self.runs.items() if run.until}
        return {until: name for until, name in last.items() if self.runs[name].standing == BACKFILLED}

    def to_keep(self, whole: Collection[str], most: int) -> list[str]:
        """Of the runs whose folders are `whole`: the current one, and those that fewer than `most` runs have followed.

        A backfilled run pushes none out.
        """
        kept, later, standing = [], 0, set(self.backfilled().values())
        for name, run in reversed(self.runs.items()):
            if name in whole and run.outcome:
                is_replaced = run.standing == BACKFILLED and name not in standing
                kept += [name] if name == self.current or (later < most and not is_replaced) else []
                later += not run.until
        return kept[::-1]

    def version(self, rank: int) -> Version:
        return _VERSION.validate_json(self.versions[rank - 1])

    def version_with(self, files: FileSet) -> Version | None:
        """The last that has these bytes."""
        ranks = [rank for rank, text in enumerate(self.versions, 1) if files.main.sha256 in text]
        return next((each for each in map(self.version, reversed(ranks)) if each.files == files), None)

    def rank_of(self, name: str, entry: int | None = None) -> int | None:
        """After an entry, or else now. None if there was no such delivery."""
        own = reversed(self.history.get(name, ()))
        return next((rank for number, rank in own if entry is None or number <= entry), None)

    def last_rank_like(self, name: str) -> int | None:
        """Of a delivery of that name, or else of one with another ending, as when it is saved as a workbook."""
        stem = name.rpartition(".")[0]
        names = [name] if name in self.history else [each for each in self.history if each.rpartition(".")[0] == stem]
        return next((rank for each in reversed(names) for _, rank in reversed(self.history[each]) if rank), None)

    def deliveries(self, entry: int | None = None) -> dict[str, int]:
        """Their ranks by their names, the lowest first."""
        ranks = ((name, rank) for name in self.history if (rank := self.rank_of(name, entry)))
        return dict(sorted(ranks, key=lambda pair: pair[1]))
