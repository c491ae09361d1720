"""The causes for which a run is held. They follow from the ledger and the region file, so each run finds them anew."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np
import pandas as pd

from krigeflow.errors import listed
from krigeflow.region.description import Region
from krigeflow.region.gate.factors import shifts
from krigeflow.region.ledger.entries import Publication, RunOutcome
from krigeflow.region.readings.comparing import Table, gone_readings
from krigeflow.region.readings.gathering import Gathered

_MOST_LOST = 0.2  # of a map's readings
_LEEWAY = 1.25  # times an error that a person has let through


@dataclass(frozen=True)
class Hold:
    key: str  # the same for as long as the cause lasts
    cause: str
    remedy: str = "Mend the file"


@dataclass(frozen=True, eq=False)
class Gate:
    """Judges the readings `now`, and the run that maps them, beside the current run."""

    region: Region
    now: Gathered
    before: Gathered | None  # the current run's readings, as today's settings read them
    current: RunOutcome | None
    publication: Publication | None  # the current run's

    @cached_property
    def earlier(self) -> dict[str, Table]:
        """Each variable's readings `before`, with those marked that are `gone`."""
        return {} if self.before is None or self.before is self.now else gone_readings(self.before, self.now)

    @cached_property
    def of_readings(self) -> list[Hold]:
        """These need no map, so they are known also when a run fails."""
        if self.region.publish == "always" or self.before is self.now:
            return []
        return [*self._shifted(), *self._lost(), *self._doubted()]

    def of_run(self, run: RunOutcome) -> list[Hold]:
        holds = [*self.of_readings, *self._inaccurate(run)]
        for name, why in run.unfit.items() if self.region.publish != "always" else ():
            if why and self.current and self.current.unfit.get(name, why) is None:
                cause = (
                    f"the map{f' of {name}' * bool(name)}{self._brought()} is unfit, and the current one is not. {why}"
                )
                holds.append(Hold(f"unfit: {name}", cause.rstrip(".")))
        if self.region.publish == "approved" and not holds:
            cause = f"the region publishes only what a person approves{self._brought()}"
            holds.append(Hold(f"approval: {run.name}", cause, "Read its report"))
        return holds

    def excesses(self, run: RunOutcome) -> dict[str, tuple[str, float, str]]:
        """Each validation error that is past its limit: its measure, its size and its map."""
        limits = {"rmse": self.region.max_rmse, "nmse": self.region.max_nmse}
        return {
            f"{measure}: {limit}: {name}": (measure, errors[measure], name)
            for name, errors in run.errors.items()
            for measure, limit in limits.items()
            if limit is not None and not errors[measure] <= limit
        }

    def eroded(self) -> dict[str, float]:
        """Of each finished year, what has gone since a person last published. Files may be tidied one at a time."""
        shares = dict(self.publication.eroded if self.publication else {})
        for variable, rows in self.earlier.items() if self.region.combine == "year" else ():
            for year, share in rows.gone.groupby(_years(rows)).mean()[:-1].items():
                left = 1 - shares.get(key := f"{variable}: {year}", 0)
                shares |= {key: 1 - left * (1 - share)} if share else {}
        return shares

    def _shifted(self) -> Iterator[Hold]:
        for variable, survey in self.now.surveys.of.items():
            for each in () if survey.class_names else shifts(variable, self.before, self.now):
                file, other = PurePath(each.file).name, PurePath(each.other).name
                way, factor = ("higher", each.factor) if each.factor > 1 else ("lower", 1 / each.factor)
                yield Hold(
                    f"factor: {variable}: {each.rank}",
                    f"in {file}, {survey.name} is {way} by a factor of {float(f'{factor:.2g}'):g} than "
                    f"{'before' if other == file else f'in {other}'}, at {each.sites:,} of {each.compared:,} sites, as "
                    "with another unit or basis",
                )

    def _lost(self) -> Iterator[Hold]:
        eroded, is_yearly = self.eroded(), self.region.combine == "year"
        for variable, every in self.earlier.items():
            every = every[every.shown]
            for year, rows in every.groupby(_years(every)) if is_yearly else [(None, every)]:
                share = eroded.get(f"{variable}: {year}", rows.gone.mean())
                if rows.gone.any() and share > _MOST_LOST + 1e-9:
                    files = listed([PurePath(path).name for path in rows.file[rows.gone].unique()])
                    what = f"the map{f' of {variable}' * bool(variable)}{f' for {year}' * is_yearly}"
                    cause = f"{what} would lose {share:.0%} of its readings, which would be retracted: those of {files}"
                    yield Hold(f"loss: {year}: {files}", cause, "If that is not meant, put the files back")

    def _doubted(self) -> Iterator[Hold]:
        standing = count_ranks(self.now)
        doubted = self.publication.doubted if self.publication else {}
        if unchanged := [rank for rank, count in doubted.items() if standing[rank] >= count]:
            assert self.publication
            files = listed(files_of(self.now, unchanged))
            yield Hold("doubt", f"a person went back to {self.publication.run}, and {files} has not changed since")

    def _inaccurate(self, run: RunOutcome) -> Iterator[Hold]:
        accepted = self.publication.accepted if self.publication else {}
        for key, (measure, error, name) in self.excesses(run).items():
            if not error <= _LEEWAY * accepted.get(key, 0):
                limit = getattr(self.region, f"max_{measure}")
                cause = f"the validation {measure.upper()}{f' of {name}' * bool(name)}{self._brought()} is {error:.4g}"
                yield Hold(key, f"{cause}, past the limit of {limit:g}", f"Mend the file, or raise max_{measure}")

    @cached_property
    def new_files(self) -> list[str]:
        """The names of those with readings that the current run did not have, the newest first."""
        new = count_ranks(self.now).keys() - (count_ranks(self.before) if self.before else ())
        return files_of(self.now, list(new))[::-1]

    def _brought(self) -> str:
        return f" (with {listed(self.new_files)})" * bool(self.new_files)


def count_ranks(gathered: Gathered) -> Counter[int]:
    """How many readings of each rank stand."""
    counts = Counter[int]()
    for variable in gathered.surveys.of:
        counts.update(pd.Series(gathered.ranks_of(variable)).value_counts().to_dict())
    return counts


def files_of(gathered: Gathered, ranks: list[int]) -> list[str]:
    """The names of those that hold readings of these ranks."""
    paths = (
        survey.sources[at].path
        for variable, survey in gathered.surveys.of.items()
        for at in np.unique(survey.source_index[np.isin(gathered.ranks_of(variable), ranks)])
    )
    return list(dict.fromkeys(PurePath(path).name for path in paths))


def _years(rows: Table) -> pd.Series:
    return pd.to_datetime(rows.day, unit="D").dt.year
