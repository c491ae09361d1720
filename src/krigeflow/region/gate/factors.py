"""A delivery that moves most of its sites by one factor, as a wrong unit does, or nitrate given as N.

All steps are differences of logarithms. A round's step is the median of those of its sites.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from krigeflow.readings.rounds import Rounds
from krigeflow.region.readings.comparing import Table, are_among, side_by_side
from krigeflow.region.readings.gathering import Gathered
from krigeflow.survey.record import Survey
from krigeflow.survey.text import headings
from krigeflow.survey.values.units import Unit

_FEWEST_SITES = 5
_HISTORY = 8  # steps from round to round, with which the record speaks for itself
_LEAST, _LEAST_AT_FIRST = 1.5, 3.0  # factors, with that history and without
_LEAST_NEAR_ZERO = 200.0  # for rain and the like, where a drizzle may be followed by a storm
_NEAR_ZERO, _MOSTLY_DRY = 0.1, 0.25  # of the readings are 0 or less at sites that are also positive; or are 0 at any
_FAR_BEYOND = 2.5  # times the step that nine rounds in ten stay under: four standard deviations, if steps are normal
_NAMED = 3  # deliveries


@dataclass(frozen=True)
class Shift:
    rank: int
    file: str
    other: str  # the file that it was mostly compared with
    factor: float
    sites: int  # that it moves so
    compared: int


def shifts(variable: str, before: Gathered | None, now: Gathered) -> Iterator[Shift]:
    """Of the deliveries whose rows are not among those `before`, which have been published."""
    new, old = side_by_side(variable, now, before)
    old, replaced, rows = old[~old.replaced], new[new.replaced], new[~new.replaced]
    rows = rows.assign(is_new=~rows["rank"].isin(old["rank"]))
    if not rows.is_new.any() or len(rows) + len(old) < 2 * _FEWEST_SITES:
        return
    survey, days = now.surveys.of[variable], rows.day.to_numpy()
    rounds = days if variable in now.undated else Rounds.of(rows[["x", "y"]].to_numpy(), days).numbers(days)
    rows = rows.assign(round=rounds, is_correction=are_among(rows[["place", "day"]], pd.concat([old, replaced])))
    # A few corrected rows are not judged. A round that is issued anew is.
    is_few = (
        rows.groupby(["rank", "round"]).place.transform("size") <= rows.groupby("round").place.transform("size") / 2
    )
    rows = rows.assign(is_judged=rows.is_new & ~(rows.is_correction & is_few))
    is_near_zero = _is_near_zero(pd.concat([rows, old]), survey)
    for _ in range(_NAMED):  # one that is at fault is no reference for the next
        if (shift := _first_shift(rows, old, _LEAST_NEAR_ZERO if is_near_zero else _LEAST)) is None:
            return
        yield shift
        rows = rows[rows["rank"] != shift.rank]


def _is_near_zero(rows: Table, survey: Survey) -> bool:
    """A few wells that always read 0 do not make it so."""
    if headings.PRECIPITATION(survey.name) or Unit.of(survey.unit or "").kind.startswith("°"):
        return True
    passing = (rows.value < 0) | (rows.value == 0) & (rows.groupby("place").value.transform("max") > 0)
    return bool(passing.mean() >= _NEAR_ZERO or (rows.value == 0).mean() >= _MOSTLY_DRY)


def _first_shift(rows: Table, old: Table, least: float) -> Shift | None:
    compared = _with_references(rows[rows.is_judged], rows, old)
    by_round = compared.dropna(subset="step").groupby(["rank", "round"]).step.agg(["median", "size"])
    ends = by_round[by_round["size"] >= _FEWEST_SITES]["median"].groupby("rank").agg(["min", "max"])
    shared = ends["min"].clip(lower=0) + ends["max"].clip(upper=0)  # the step that every round has
    if not len(shared := shared[shared.abs() > np.log(least)]):
        return None
    history = _steps(rows)
    for rank, step in shared.items():
        is_known = ~history.is_new | (history[["rank", "earlier"]].max(axis=1) <= rank)
        known = history[is_known & ((history["rank"] == rank) == (history.earlier == rank))].step.abs()
        usual = known.quantile(0.9, interpolation="lower") if len(known) else 0
        if abs(step) <= max(_FAR_BEYOND * usual, np.log(_LEAST_AT_FIRST) * (len(known) < _HISTORY)):
            continue
        own = compared[compared["rank"] == rank]
        at_sites = own.groupby("place").step.median()  # NaN where zeros give no factor
        alike = int(((at_sites - (common := at_sites.median())).abs() < abs(common) / 2).sum())
        if alike >= _FEWEST_SITES and alike > len(at_sites) / 2:
            return Shift(rank, own.file.iloc[0], own.other.mode()[0], float(np.exp(common)), alike, len(at_sites))
    return None


def _with_references(judged: Table, rows: Table, old: Table) -> Table:
    """Each row's `step` from its site's last reading before the delivery begins.

    Failing that, from the first published one after it ends, or else from the nearest that has been withdrawn.
    """
    days = judged.groupby("rank").day
    judged = judged.assign(start=days.transform("min"), end=days.transform("max"))
    found = []
    for pool, at, direction in (
        (rows, "start", "backward"),
        (rows[~rows.is_new], "end", "forward"),
        (old, "start", "nearest"),
    ):
        pool = pool[["place"]].assign(at=pool.day, level=pool.value, other=pool.file, is_limit=pool.censored)
        options = {"by": "place", "direction": direction, "allow_exact_matches": direction == "nearest"}
        merged = pd.merge_asof(judged.sort_values(at), pool.sort_values("at"), left_on=at, right_on="at", **options)
        found.append(merged[merged.level.notna()])
        judged = merged.loc[merged.level.isna(), judged.columns]
    every = pd.concat(found)
    every = every[~(every.censored | every.is_limit.astype(bool))]  # a laboratory may change its limit at will
    return every.assign(step=_logarithms(every.value) - _logarithms(every.level))


def _steps(rows: Table) -> Table:
    """Of each round, from the sites' readings before it, which were of the rank `earlier`."""
    rows = rows[~rows.censored].sort_values(["place", "day"])
    rows = rows.assign(level=_logarithms(rows.value))
    last = rows.groupby("place")[["level", "rank", "round", "is_new"]].shift()
    rows = rows.assign(step=rows.level - last.level, earlier=last["rank"], is_new=rows.is_new | last.is_new.eq(True))
    rounds = rows[rows.step.notna() & (rows["round"] != last["round"])].groupby(["round", "rank", "earlier", "is_new"])
    return rounds.step.median()[rounds.size() >= _FEWEST_SITES].reset_index()


def _logarithms(values: pd.Series) -> pd.Series:
    return np.log(values.where(values > 0))
