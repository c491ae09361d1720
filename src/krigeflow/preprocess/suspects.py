"""Suspects: readings so unlike their neighbours that each is either a spill or a mistake."""

from dataclasses import dataclass, field

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.neighbours.search import Index
from krigeflow.readings.samples import MIN_SITES, Rows

_NEIGHBOURS = 8  # sites
_WIDTHS = 2.0  # of its neighbours' range: how far a suspect lies outside it
_MOST, _MOST_SHARE = 3, 0.01  # so many sites, plus this share of all, can be suspect and not hide each other
_MOST_AMONG_EQUALS = 2  # where all other readings are equal; more are a pattern, such as a few wet gauges
# A suspect departs from its neighbours `_FACTOR + _CAUTION / sites` times as far as the survey's large departures do.
# Among 40 sites of normal noise that is about 9 standard deviations. Fewer sites say less about how long the tail is.
_FACTOR, _CAUTION = 3.5, 60.0


@dataclass(frozen=True, eq=False)
class Suspects:
    """With no arguments, none. The arrays have an entry for each suspect, in order of position."""

    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # as indices into the survey
    points: Floats = field(default_factory=lambda: np.empty((0, 2)))  # x, y, then any covariates
    values: Floats = field(default_factory=lambda: np.empty(0))
    low: Floats = field(default_factory=lambda: np.empty(0))  # the range of the neighbours' other readings
    high: Floats = field(default_factory=lambda: np.empty(0))
    neighbours: Floats = field(default_factory=lambda: np.empty((0, 0, 2)))  # their positions, the nearest first
    expected: Floats = field(default_factory=lambda: np.empty(0))  # from the neighbours, or from the site's past
    spreads: Floats = field(default_factory=lambda: np.empty(0))  # of the site's next reading; 0 until it is confirmed

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Bools) -> "Suspects":
        return Suspects(**{name: column[which] for name, column in vars(self).items()})


def separate_suspects(rows: Rows) -> tuple[Rows, Suspects]:
    """The other rows, and the suspects. A gross suspect can hide a lesser one, so the search is repeated."""
    suspect, (low, high) = np.zeros(len(rows), bool), np.zeros((2, len(rows)))
    others = rows
    while True:
        found, their_low, their_high = _find(others)
        remaining = np.flatnonzero(~suspect)
        if not len(found) or len(np.unique(np.delete(others.site, found))) < MIN_SITES - 1:
            break
        suspect[remaining[found]], low[remaining[found]], high[remaining[found]] = True, their_low, their_high
        others = rows.take(~suspect)
    if not suspect.any():
        return rows, Suspects()
    which, sites = np.flatnonzero(suspect), rows.merged().coords
    return others, Suspects(
        rows=rows.origin[which],
        points=rows.points(which),
        values=rows.values[which],
        low=low[which],
        high=high[which],
        neighbours=sites[nearest_sites(sites, rows.site[which])],
        expected=(low[which] + high[which]) / 2,
        spreads=np.zeros(len(which)),
    )


def _find(rows: Rows) -> tuple[Ints, Floats, Floats]:
    """The suspects among the rows, and the lowest and highest reading of each one's neighbours.

    A hot spot or a cliff can depart as far as a suspect does, but its neighbours share in it. So a suspect must also
    lie outside its neighbours' range by more than twice the width of that range.
    """
    sites = rows.merged()
    near = nearest_sites(sites.coords, np.arange(len(sites)))
    departures = np.abs(rows.values - np.median(sites.values[near], axis=1)[rows.site])
    starts = np.flatnonzero(np.diff(rows.site, prepend=-1))
    suspect: Bools = departures > departure_limit(np.maximum.reduceat(departures, starts))
    while True:
        found = np.flatnonzero(suspect)
        around, values = near[rows.site[found]], rows.values[found]
        low = np.minimum.reduceat(np.where(suspect, np.inf, rows.values), starts)[around].min(axis=1)
        high = np.maximum.reduceat(np.where(suspect, -np.inf, rows.values), starts)[around].max(axis=1)
        apart = (low <= high) & (np.maximum(values - high, low - values) > _WIDTHS * (high - low))
        if apart.all():
            return found, low, high
        suspect[found[~apart]] = False


def departure_limit(departures: Floats) -> float:
    """The departure beyond which a reading is suspect, from each site's largest one.

    Sites that equal their neighbours, such as dry gauges, say nothing about how large the other readings can be.
    """
    ranked = np.sort(departures[departures > 0])[::-1]
    if len(ranked) <= _MOST_AMONG_EQUALS:
        return 0.0
    passed_over = np.clip(len(ranked) // 2, _MOST_AMONG_EQUALS, _MOST + int(_MOST_SHARE * len(ranked)))
    return float(ranked[passed_over] * (_FACTOR + _CAUTION / len(ranked)))


def nearest_sites(sites: Floats, which: Ints) -> Ints:
    """The other sites nearest to some of them."""
    found, _ = Index(sites).nearest(sites[which], min(_NEIGHBOURS + 1, len(sites)))
    itself_last = np.argsort(found == which[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, itself_last[:, :-1], axis=1)
