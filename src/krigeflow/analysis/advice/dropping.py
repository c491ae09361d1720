"""The sites that a map would miss least, one after the other."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import Delaunay

from krigeflow.analysis.advice.outlook import Outlook
from krigeflow.arrays import Bools, Floats, Ints

_SEEN = 0.5  # the weight of how far today's map would move, against how far a map is expected to


def removals(outlook: Outlook, site: Ints, offered: Bools, count: int) -> Iterator[tuple[int, float]]:
    """Each one's number, and the uncertainty without any of its readings or of those before it.

    Taking samples out of a solved system is an update of its inverse, so nothing is solved again. A site costs the
    variance that it explains, and also how far it moves this map, which tells of a site unlike its neighbours.

    Args:
        site: the number of each sample's.
        offered: for each site, whether it may be dropped.
    """
    inverse, weights = outlook.inverse.copy(), outlook.weights.T.copy()
    duals = inverse[:, :-1] @ outlook.system.samples.values
    rows = {number: np.flatnonzero(site == number) for number in np.unique(site[offered[site]]).tolist()}
    added, moved = np.zeros((2, len(outlook.variance)))

    def without(own: Ints) -> tuple[Floats, Floats]:
        shares = np.linalg.inv(inverse[np.ix_(own, own)]) @ weights[own]
        return added + (shares * weights[own]).sum(axis=0), moved - duals[own] @ shares

    for _ in range(min(count, len(rows), len(np.unique(site)) - 1)):
        variances, moves = np.array([without(own) for own in rows.values()]).transpose(1, 2, 0)
        left = outlook.with_variance(outlook.variance[:, None] + (1 - _SEEN) * variances.clip(0) + _SEEN * moves**2)
        number = list(rows)[best := int(left.argmin())]
        added, moved, own = variances[:, best], moves[:, best], rows.pop(number)
        passed_on = inverse[:, own] @ np.linalg.inv(inverse[np.ix_(own, own)])
        for solved in (weights, duals, inverse):
            solved -= passed_on @ solved[own]
        yield number, float(left[best])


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
