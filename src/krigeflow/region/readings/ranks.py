"""A row has the rank of the version since which its delivery has held it.

The ranks of a changed delivery are worked out once, from the version before it, and kept in the ledger. So a file that
grows daily is not read again in all its versions, and no run depends on the bytes of a version that it did not map.
"""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from krigeflow.arrays import Ints
from krigeflow.region.ledger.entries import Version
from krigeflow.region.ledger.ledger import Ledger
from krigeflow.region.readings.read_delivery import Fault, FileRead
from krigeflow.region.readings.samples import TOTAL
from krigeflow.settings.run import Settings
from krigeflow.survey.reading import SurveyFile
from krigeflow.survey.sites.lookup import name_key
from krigeflow.survey.values.units import Unit

Ranks = dict[str, Ints]  # of the rows of each variable; one that is absent has the version's own rank
Files = dict[str, SurveyFile]  # by variable


class RowRanks:
    def __init__(self, ledger: Ledger, settings: Settings) -> None:
        reading, own = settings.readings
        how = [each.model_dump_json(exclude={"sites"}, exclude_defaults=True) for each in (reading, *own.values())]
        self._ledger, self._settings = ledger, hashlib.sha256(" ".join(how).encode()).hexdigest()[:16]

    def of(self, version: Version, read: Callable[[Version], FileRead]) -> Ranks:
        """A version that cannot be read is passed over, so a save that went wrong changes no rank."""
        if version.previous is None:
            return {}
        unranked, earlier, ranks = [], Files(), Ranks()
        for each in self._back_from(version):
            if (files := _files(read(each))) and (kept := self._kept(each, files)) is not None:
                earlier, ranks = files, kept
                break
            unranked += [each] if files else []
        for each in reversed(unranked):
            files = _files(read(each))
            ranks = {name: _ranks(file, each.rank, earlier.get(name), ranks.get(name)) for name, file in files.items()}
            earlier = files
            self._keep(each, ranks)
        return ranks

    def _back_from(self, version: Version) -> list[Version]:
        versions = [version]
        while previous := versions[-1].previous:
            versions.append(self._ledger.index.version(previous))
        return versions

    def _kept(self, version: Version, files: Files) -> Ranks | None:
        with suppress(FileNotFoundError, ValueError, KeyError):
            runs = json.loads(self._ledger.folder.read(self._name(version)))
            ranks = {name: np.repeat(*runs[name]) for name in files}
            if all(len(ranks[name]) == len(file.coords) for name, file in files.items()):
                return ranks
        return None

    def _keep(self, version: Version, ranks: Ranks) -> None:
        """As runs of equal ranks, and their lengths."""
        runs = {}
        for name, own in ranks.items():
            starts = np.flatnonzero(np.diff(own, prepend=0))
            runs[name] = own[starts].tolist(), np.diff(starts, append=len(own)).tolist()
        with suppress(PermissionError):  # an auditor may only read the ledger
            self._ledger.folder.save(self._name(version), json.dumps(runs))

    def _name(self, version: Version) -> str:
        return f"ranks/{version.rank:08}-{self._settings}.json"


def _files(read: FileRead) -> Files:
    return {} if isinstance(read, Fault) else {v.name: each for v, each in read if isinstance(each, SurveyFile)}


def _ranks(file: SurveyFile, rank: int, earlier: SurveyFile | None, earlier_ranks: Ints | None) -> Ints:
    if earlier is None:
        return np.full(len(file.coords), rank)
    units = earlier.measured.unit, file.measured.unit
    factor = Unit.of(units[0]).factor_to(Unit.of(units[1])) if units[0] and units[1] else 1.0
    known = pd.Series(earlier_ranks, _row_digests(earlier, factor)).groupby(level=0).min()
    return np.asarray(known.reindex(_row_digests(file), fill_value=rank), np.int64)


def _row_digests(file: SurveyFile, factor: float = 1.0) -> Ints:
    """Of what each row says, not of how it is written: a spreadsheet that saves a file again respells it."""
    read, is_named = file.measured, file.sites.index >= 0
    names = pd.util.hash_array(np.array([*map(name_key, file.sites.names), ""], object))[file.sites.index]
    places = np.where(is_named[:, None], 0, file.coords).astype(np.float32).T
    said = (names, *places, file.dates, file.depths, (read.values * factor).astype(np.float32), np.isnan(read.limits))
    columns = (*said, read.above, read.rejected, file.tags["duplicate"], np.maximum(file.tags["fraction"], TOTAL))
    errors = None if read.errors is None else (read.errors * factor).astype(np.float32)
    table = pd.DataFrame({at: each for at, each in enumerate((*columns, errors, read.sizes)) if each is not None})
    return np.asarray(pd.util.hash_pandas_object(table, index=False)).view(np.int64)
