"""A variable's readings at two entries of the ledger, side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from krigeflow.arrays import Bools, Dates, Floats, Ints
from krigeflow.geometry import extent
from krigeflow.readings.rounds import as_days
from krigeflow.region.readings.gathering import Gathered
from krigeflow.survey.positions.crs import reproject
from krigeflow.survey.record import Survey

Table = Any
"""A DataFrame with a row for each reading: its `place`, which also tells depths apart, and its `x` and `y`; its `day`,
or with no dates its rank; its `value`, `rank` and `file`; and whether it is `censored`, `shown` and `replaced`."""

_MANY = 1_000_000  # readings
_SAME_PLACE = 0.02  # of the mean spacing
_STILL_WHOLE = 0.8  # of its rows: a lone file that keeps this size while it moves on in time has lost none


def side_by_side(variable: str, *states: Gathered | None) -> list[Table]:
    """A place has one number in all the tables."""
    first = next(each for each in states if each and variable in each.surveys.of)
    times = _few_times(
        [(each, each.surveys.of[variable]) for each in states if each and variable in each.surveys.of], variable
    )
    tables = [pd.concat(list(_tables(variable, each, first, times)), ignore_index=True) for each in states]
    every = pd.concat(tables)
    place = _places(every[["x", "y"]].to_numpy(), first.rule.site_radius) * len(every) + pd.factorize(every.depth)[0]
    parts = np.split(place, np.cumsum([len(each) for each in tables])[:-1])
    return [table.assign(place=own) for table, own in zip(tables, parts, strict=True)]


def _few_times(states: list[tuple[Gathered, Survey]], variable: str) -> Dates | None:
    """Of a long record of hours, the first time of each day in each rank stands for the others."""
    if all(len(survey.values) < _MANY or survey.dates is None for _, survey in states):
        return None
    firsts = []
    for state, survey in states:
        if survey.dates is not None:
            ranks, dates = state.ranks_of(variable), survey.dates
            changes = np.flatnonzero(np.append(True, (dates[1:] != dates[:-1]) | (ranks[1:] != ranks[:-1])))
            firsts.append(pd.Series(own := dates[changes]).groupby([ranks[changes], own.astype("datetime64[D]")]).min())
    return np.unique(pd.concat(firsts).to_numpy())


def _tables(variable: str, state: Gathered | None, first: Gathered, times: Dates | None) -> Iterator[Table]:
    own = first.surveys.of[variable]
    if state is None or variable not in state.surveys.of:
        yield _table(own.take(np.zeros(len(own.values), bool)), variable, first, own.crs).assign(replaced=False)
        return
    for is_replaced, survey in enumerate((state.surveys.of[variable], state.replaced[variable])):
        if times is not None and survey.dates is not None:
            survey = survey.take(pd.Series(survey.dates).isin(times).to_numpy())
        yield _table(survey, variable, state, own.crs).assign(replaced=bool(is_replaced))


def _table(survey: Survey, variable: str, state: Gathered, crs: str | None) -> Table:
    (x, y), ranks = reproject(survey.coords, survey.crs, crs).T, state.ranks_of(variable, survey)
    return pd.DataFrame(
        {
            "x": x,
            "y": y,
            "depth": 0.0 if survey.depths is None else survey.depths,
            "day": ranks.astype(float) if variable in state.undated or survey.dates is None else as_days(survey.dates),
            "value": survey.values,
            "censored": survey.censored,
            "rank": ranks,
            "file": np.array([source.path for source in survey.sources], object)[survey.source_index],
            "shown": variable not in state.chosen or np.isin(survey.serials, state.chosen[variable].serials),
        }
    )


def _places(coords: Floats, radius: float) -> Ints:
    number, distinct = pd.factorize(np.nan_to_num(coords[:, 0] + 1j * coords[:, 1], posinf=0, neginf=0))
    points = np.column_stack([distinct.real, distinct.imag])
    tree = KDTree(points)
    spacing = min(extent(points) / np.sqrt(len(points)), 10 * np.median(tree.query(points, [min(9, len(points))])[0]))
    pairs = tree.query_pairs(max(radius, _SAME_PLACE * spacing), output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points),) * 2)
    return np.asarray(connected_components(links, directed=False)[1][number], np.int64)


def are_among(these: Table, those: Table) -> Bools:
    """By the columns of `these`."""
    return np.asarray(these.merge(those[list(these)].drop_duplicates(), how="left", indicator=True)._merge == "both")


def gone_readings(before: Gathered, now: Gathered) -> dict[str, Table]:
    """Each variable's earlier readings. Those that are `gone` have left with no correction, and not by ageing.

    One `differs` if no delivery gives that value any more.
    """
    found = {}
    for variable in before.surveys.of:
        old, new = side_by_side(variable, before, now)
        old, is_undated = old[~old.replaced], variable in before.undated and variable in now.undated
        keys = ["place"] if is_undated else ["place", "day"]
        old, new = (each.assign(value=each.value.astype(np.float32)) for each in (old, new))  # a change of unit rounds
        gone, differs = (~are_among(old[own], new) for own in (keys, [*keys, "value"]))
        has_later = old.place.map(new.groupby("place").day.max()).to_numpy() > old.day
        is_rolling = old.file.nunique() == 1 and {*old.file} == {*new.file} and len(new) >= _STILL_WHOLE * len(old)
        if before.rule.combine == "latest":
            aged = has_later & (variable not in before.undated)
        elif window := before.rule.window:
            aged = old.day <= new.day.max() - window / 86_400
        else:
            aged = (old.day < new.day.min()) & is_rolling
        found[variable] = old.assign(gone=gone & ~aged, differs=differs)
    return found
