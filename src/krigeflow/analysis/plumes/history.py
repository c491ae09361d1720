"""A plume's area, integral and centre in each round. They are no sums over a map, so they come from realisations."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from krigeflow.analysis.compliance.limits import NO, YES, Limit
from krigeflow.analysis.lattice import Lattice, site_states
from krigeflow.analysis.plumes.enclosure import Enclosure, enclosure
from krigeflow.analysis.plumes.trends import FEWEST_ROUNDS, LEVELS, growth, movement
from krigeflow.arrays import Bools, Floats
from krigeflow.geometry import extent, hull
from krigeflow.posterior.on_date import in_hindsight
from krigeflow.posterior.posterior import Posterior
from krigeflow.readings.rounds import as_date, spell_day
from krigeflow.survey.positions.crs import metres_per_unit, reproject
from krigeflow.survey.record import Survey

AREA, INTEGRAL, X, Y = range(4)

_YEAR = 365.25  # days
_BORDER = 0.05  # of the sites' extent: how far beyond their hull the readings still bear a figure out
_LIKELY = 0.7
_LATELY = 1 / 3  # of the rounds
_UNREAD = 1 / 3  # of the sites past a limit; if more have not been read lately, the plume is not watched


@dataclass(frozen=True, eq=False)
class PlumeHistory:
    table: Any  # a DataFrame with the columns of `plume.csv`
    findings: list[dict[str, Any]]  # for each limit, as `run.json` has them


def plume_history(
    posterior: Posterior,
    dates: Sequence[float],
    readings: Survey,
    lattice: Lattice,
    limits: Sequence[Limit],
    count: int = 200,
    kilograms: float | None = None,
) -> PlumeHistory:
    """Every round is conditioned on all readings, so wells that join make no trend.

    Args:
        dates: in days.
        count: of realisations.
        kilograms: in one unit of the integral; without it there is no mass.
    """
    cells, times = lattice.cells.coords, np.array(dates, float)
    outline = shapely.multipoints(hull(readings.coords)).convex_hull.buffer(_BORDER * extent(readings.coords))
    watched = shapely.intersects_xy(outline, *cells.T)
    figures: list[list[Floats]] = [[] for _ in limits]
    enclosures: list[list[Enclosure]] = [[] for _ in limits]
    shares, extents = posterior.assign(cells), (lattice.areas * watched, lattice.areas)
    for time in dates:
        values = in_hindsight(posterior, time).sample(
            lattice.by_date.get(time, lattice.cells), count, shares, noise=False
        )
        assert readings.dates is not None
        known = readings.without(~(readings.dates <= as_date(time)), "later")
        sites = known.coords[known.site_numbers()[1]]
        for number, limit in enumerate(limits):
            past = values > limit.value if limit.side == "over" else values < limit.value
            figures[number].append(np.array([_figures(values, past, limit, cells, areas) for areas in extents]))
            states = site_states(known, limit)
            # Where most readings cannot tell, as <100 against 50, the clean wells must enclose those too.
            is_coarse = (states == NO).sum() < (~np.isin(states, (YES, NO))).sum()
            hot, clean = sites[states != NO if is_coarse else states == YES], sites[states == NO]
            enclosures[number].append(enclosure(hot, clean, cells[watched & (past.mean(axis=1) > _LIKELY)]))
    tables, findings = [], []
    for limit, own, rings in zip(limits, map(np.array, figures), enclosures, strict=True):
        table = {"date": list(map(spell_day, times)), "limit": limit.value}
        table |= _columns(own, kilograms if limit.side == "over" else None, readings.crs, lattice.crs)
        tables.append(pd.DataFrame(table | {"closed": [ring.closed for ring in rings], "side": limit.side}))
        findings.append(_findings(limit, times, own[:, 0], rings, readings, lattice.crs))
    return PlumeHistory(pd.concat(tables, ignore_index=True), findings)


def _figures(values: Floats, past: Bools, limit: Limit, cells: Floats, areas: Floats) -> Floats:
    """A row for each of the four figures. The centre is that of the mass, or else of how far the limit is passed."""
    held = np.where(past, values, 0)
    weights = held if limit.side == "over" and limit.value >= 0 else np.where(past, np.abs(values - limit.value), 0)
    total = areas @ weights
    return np.array([areas @ past, areas @ held, *((areas * cells.T) @ weights / np.where(total > 0, total, np.nan))])


def _columns(figures: Floats, kilograms: float | None, crs: str | None, map_crs: str | None) -> dict[str, Any]:
    """A figure is of the ground among the wells. Its interval also allows for what may lie on the rest of the map.

    Args:
        figures: by round, by those two extents, by figure and by realisation.
    """
    figures, centres = figures.copy(), np.moveaxis(figures[:, :, [X, Y]], 2, 3)
    figures[:, :, [X, Y]] = np.moveaxis(reproject(centres.reshape(-1, 2), crs, map_crs).reshape(centres.shape), 3, 2)
    with warnings.catch_warnings(action="ignore"):  # of a round in which no realisation has a plume
        median, low, high = np.nanquantile(np.where(np.isfinite(figures), figures, np.nan), LEVELS, axis=3)
    ends = np.array([median[:, 0], np.fmin.reduce(low, axis=1), np.fmax.reduce(high, axis=1)]).transpose(2, 0, 1)
    found = {"area": ends[AREA], "integral": ends[INTEGRAL]}
    found["mass"] = found["integral"] * (np.nan if kilograms is None else kilograms)
    found["x"], found["y"] = np.where(np.isfinite(figures[:, 0, X]).mean(axis=1) >= 0.5, ends[[X, Y]], np.nan)
    return {name + end: each[n] for name, each in found.items() for n, end in enumerate(("", "_low", "_high"))}


def _left_unread(readings: Survey, limit: Limit, since: float) -> tuple[list[str], bool]:
    """The sites that were past the limit when they were last read, before that time; and whether they are few.

    A model forgets an old reading, so a plume whose wells are no longer read would seem to shrink.
    """
    assert readings.dates is not None
    (site, first), is_past = readings.site_numbers(), site_states(readings, limit) == YES
    unread = is_past & (np.bincount(site, readings.dates >= as_date(since)) == 0)
    return readings.site_names(first[unread]), bool(unread.sum() <= _UNREAD * is_past.sum())


def _findings(
    limit: Limit, times: Floats, figures: Floats, rings: list[Enclosure], readings: Survey, map_crs: str | None
) -> dict[str, Any]:
    years, first = times / _YEAR, len(times) - max(round(_LATELY * len(times)), FEWEST_ROUNDS)
    recently = min(times[-1] - _LATELY * np.ptp(times), times[-2:][0])
    ring, crs, (unread, is_watched) = rings[-1], readings.crs, _left_unread(readings, limit, recently)
    trend = partial(growth, closed=ring.closed, watched=is_watched)
    found = {"side": limit.side, "limit": limit.value, "unread": unread} | trend(years, figures[:, AREA])
    found["integral"] = trend(years, figures[:, INTEGRAL])
    if first >= FEWEST_ROUNDS:
        found["lately"] = {"since": spell_day(times[first])} | trend(years[first:], figures[first:, AREA])
    found["centre"] = movement(years, figures[:, [X, Y]] * metres_per_unit(crs, readings.coords))
    gaps = [
        reproject(each.gaps.reshape(-1, 2), crs, map_crs).reshape(-1, 2, 2).tolist() if len(each.gaps) else []
        for each in rings
    ]
    found["open_sides"] = [shapely.line_merge(shapely.MultiLineString(each)).wkt for each in gaps]
    return found | {"closed": ring.closed, "open_to": list(ring.sides), "open_side": gaps[-1]}
