"""The sites that a map would miss least, one after the other.

After each removal, only the sites closest to it and the cheapest ones are priced again; all are, each time a twentieth
of them has gone.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import Delaunay

from krigeflow.analysis.advice.outlook import Outlook
from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.compiled.threads import chunks

_SEEN = 0.5  # the weight of how far today's map would move, against how far a map is expected to
_LOT = 8  # sites that are priced at a time
_STALE = 0.05  # the share of the sites that may go before all are priced again


class _Network:
    """The solved system, as sites leave it. Taking samples out is an update of its inverse, so nothing is solved again.

    An update touches every number, so the updates wait, and only the rows that are asked for get them at once.
    """

    def __init__(self, outlook: Outlook) -> None:
        self._outlook, self._cells, inverse = outlook, len(outlook.variance), outlook.inverse
        # A row for each sample: its weight in each cell, its dual, and its row of the inverse.
        self._solved = np.column_stack([outlook.weights.T, inverse[:, :-1] @ outlook.system.samples.values, inverse])
        self._inverse = self._cells + 1  # its first column
        self._gone, self._shares = np.empty((2, *self._solved.shape))  # of the updates that wait
        self._waiting = 0
        self._added, self._moved = np.zeros((2, self._cells))

    def without_each(self, sites: list[Ints]) -> Floats:
        """The uncertainty that would be left."""
        rows = np.split(self._rows(np.concatenate(sites)), np.cumsum([len(own) for own in sites[:-1]], dtype=int))
        added, moved = np.array([self._without(*each)[1:] for each in zip(sites, rows, strict=True)]).transpose(1, 2, 0)
        variance = self._outlook.variance[:, None] + (1 - _SEEN) * added.clip(0) + _SEEN * moved**2
        return self._outlook.with_variance(variance)

    def remove(self, own: Ints) -> Floats:
        """Returns how closely each sample was tied to these."""
        inverted, self._added, self._moved = self._without(own, rows := self._rows(own))
        new = slice(self._waiting, self._waiting + len(own))
        self._gone[new], self._shares[new], self._waiting = rows, inverted @ rows, new.stop
        return np.asarray((rows * self._shares[new]).sum(axis=0)[self._inverse : -1])

    def catch_up(self) -> None:
        self._solved -= self._gone[: self._waiting, self._inverse :].T @ self._shares[: self._waiting]
        self._waiting = 0

    def _rows(self, samples: Ints) -> Floats:
        ties = self._gone[: self._waiting, self._inverse + samples]
        return np.asarray(self._solved[samples] - ties.T @ self._shares[: self._waiting])

    def _without(self, own: Ints, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """The inverse of their block; the variance that each cell would have gained in all, and its move."""
        inverted, weights = np.linalg.inv(rows[:, self._inverse + own]), rows[:, : self._cells]
        shares = np.dot(inverted, weights)
        moves = np.dot(rows[:, self._cells], shares)
        return np.asarray(inverted, float), self._added + (shares * weights).sum(axis=0), self._moved - moves


def removals(outlook: Outlook, site: Ints, offered: Bools, count: int) -> Iterator[tuple[int, float]]:
    """Each one's number, and the uncertainty without any of its readings or of those before it.

    A site costs the variance that it explains, and also how far it moves this map, which tells of a site unlike its
    neighbours. A removal hardly changes the cost of a distant site. So only its closest ties and the cheapest sites are
    priced again after each, which is a lazy greedy search. The uncertainty that is given is always exact.

    Args:
        site: the number of each sample's.
        offered: for each site, whether it may be dropped.
    """
    numbers = np.unique(site[offered[site]])
    if not (count := min(count, len(numbers), len(np.unique(site)) - 1)):
        return
    network, samples = _Network(outlook), [np.flatnonzero(site == number) for number in numbers]
    now = float(outlook.with_variance(outlook.variance[:, None])[0])
    costs, remains, doubtful, unchecked = np.zeros(len(numbers)), np.ones(len(numbers), bool), np.arange(0), np.inf
    for _ in range(count):
        if unchecked >= _STALE * remains.sum():
            network.catch_up()
            doubtful, unchecked = np.flatnonzero(remains), 0
        is_stale = remains.copy()
        while len(doubtful):
            for lot in (doubtful[each] for each in chunks(len(doubtful), _LOT)):
                costs[lot], is_stale[lot] = network.without_each([samples[each] for each in lot]) - now, False
            cheapest = costs.argsort(kind="stable")[:_LOT]
            doubtful = cheapest[is_stale[cheapest] & is_stale[cheapest[0]]]
        best = int(costs.argmin())
        now, costs[best], remains[best], unchecked = now + float(costs[best]), np.inf, False, unchecked + 1
        ties = np.bincount(site, network.remove(samples[best]))[numbers]
        doubtful = np.flatnonzero(remains)[ties[remains].argsort()[-_LOT:]]
        yield int(numbers[best]), now


def closing_sites(sites: Floats, past: Bools, likely: Floats) -> Bools:
    """The natural neighbours of the sites that are `past` a limit, and the sites around the `likely` cells."""
    if not past.any() and not len(likely):
        return np.zeros(len(sites), bool)
    middle = sites.mean(axis=0)
    mesh = Delaunay(sites - middle, qhull_options="QJ")  # joggled, so that sites in a line make triangles too
    touches = past[mesh.simplices].any(axis=1) | np.isin(
        np.arange(len(mesh.simplices)), mesh.find_simplex(likely - middle)
    )
    return np.isin(np.arange(len(sites)), mesh.simplices[touches])
