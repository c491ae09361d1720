"""Advice on a network: the places to add, and the sites to drop. Each list starts from the network as it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import ndtri

from krigeflow.analysis.advice.adding import additions
from krigeflow.analysis.advice.dropping import closing_sites, removals
from krigeflow.analysis.advice.outlook import Outlook
from krigeflow.analysis.compliance.limits import NO, YES, Limit
from krigeflow.analysis.lattice import Lattice, site_states
from krigeflow.arrays import Bools, Ints
from krigeflow.errors import InputError
from krigeflow.geometry import spacing
from krigeflow.kriging.dense import positions
from krigeflow.posterior.posterior import Posterior
from krigeflow.readings.sites import SAME_SITE
from krigeflow.survey.positions.crs import reproject
from krigeflow.survey.record import Survey

ADD, DROP = "add", "drop"
AREA, ERROR, LOG_ERROR = "area", "error", "log10 error"  # what the uncertainty is

_MOST_SITES = 3000
_LIKELY = ndtri(0.7)


@dataclass(frozen=True, eq=False)
class Advice:
    rows: Sequence[tuple[Any, ...]]
    measure: str
    today: float  # the uncertainty of the network as it is
    sites: int  # that are in use
    needed: dict[str, list[str]]  # those that were not offered, by the reason

    @property
    def table(self) -> Any:
        """A DataFrame with the columns of `advice.csv`."""
        return pd.DataFrame(list(self.rows), columns=["action", "rank", "site", "x", "y", "uncertainty", "change"])


def check_sites(readings: Survey) -> None:
    """Advice solves one system of all sites, whose time grows as the cube of their number."""
    if (sites := len(positions(readings.coords)[0])) > _MOST_SITES:
        raise InputError(
            f"advise takes up to {_MOST_SITES:,} sites, not {sites:,}; select a part of the survey with --where."
        )


def advise(
    model: Posterior,
    readings: Survey,
    lattice: Lattice,
    limits: tuple[Limit, ...] = (),
    add: int = 0,
    drop: int = 0,
    retired: Bools | None = None,
) -> Advice:
    """With limits, the uncertainty is the area that is expected to be called wrongly. Otherwise it is the RMS error.

    Args:
        model: on the date to advise for, if it has dates.
        readings: up to that date.
        retired: for each of their sites, whether it is no longer read, and so cannot be dropped.
    """
    outlook, first = Outlook.of(model, lattice, limits), readings.site_numbers()[1]
    spots, spot_of_sample = positions(outlook.system.samples.coords)
    # Nested wells are one site to the model, and go or stay together.
    names, (apart, spot) = np.array(readings.site_names(first), object), KDTree(spots).query(readings.coords[first])
    in_use = np.ones(len(first), bool) if retired is None else ~retired
    needed = _needed(model, readings, outlook, limits, in_use)
    count = len(positions(readings.coords[first][in_use])[0])
    is_needed = np.bincount(spot, np.any(list(needed.values()), axis=0), len(spots)) > 0
    in_use = in_use & (apart <= 2 * SAME_SITE * spacing(spots, 4))  # or else the fit has left the site out
    offered = (np.bincount(spot, in_use, len(spots)) > 0) & ~is_needed
    today = float(outlook.with_variance(outlook.variance[:, None])[0])
    lists = {
        ADD: [(f"new {rank}", *found) for rank, found in enumerate(additions(outlook, add) if add else (), 1)],
        DROP: [
            (" + ".join(names[(spot == number) & in_use]), spots[number], left)
            for number, left in removals(outlook, spot_of_sample, offered, drop)
        ],
    }
    rows = [
        (action, rank, name, *reproject(place[None], readings.crs, lattice.crs)[0], left, left - before)
        for action, listed in lists.items()
        for rank, ((name, place, left), before) in enumerate(
            zip(listed, [today, *(each[2] for each in listed)], strict=False), 1
        )
    ]
    is_log = model.choice.held_out.logarithms and model.model.transform.name == "log"
    return Advice(
        rows=rows,
        measure=AREA if limits else LOG_ERROR if is_log else ERROR,
        today=today,
        sites=count,
        needed={reason: names[which].tolist() for reason, which in needed.items() if which.any()},
    )


def _needed(
    model: Posterior, readings: Survey, outlook: Outlook, limits: tuple[Limit, ...], in_use: Bools
) -> dict[str, Bools]:
    """The sites that are never offered, each under its first reason."""
    sites = readings.coords[readings.site_numbers()[1]]
    states: Ints = np.max([np.zeros(len(sites), int), *(site_states(readings, limit) for limit in limits)], axis=0)
    likely = outlook.cells.coords[(outlook.margins > _LIKELY * np.sqrt(outlook.variance)[:, None]).any(axis=1)]
    spots, spot = positions(sites[in_use])
    closing, suspect = np.zeros((2, len(sites)), bool)
    if len(spots) > 3:
        closing[in_use] = closing_sites(spots, np.bincount(spot, states[in_use] == YES) > 0, likely)[spot]
    suspect[KDTree(sites).query(model.shown.coords)[1]] = True
    reasons = {
        "past a limit": states == YES,
        "perhaps past a limit": states != NO,
        "closing the plume": closing | (len(spots) <= 3 and bool(limits)),
        "suspect": suspect,
    }
    first = np.argmax(list(reasons.values()), axis=0)
    return {reason: holds & in_use & (first == number) for number, (reason, holds) in enumerate(reasons.items())}
