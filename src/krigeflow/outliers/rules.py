"""Rules that say which readings are to be dropped."""

from collections.abc import Callable

import numpy as np

from krigeflow.arrays import Bools
from krigeflow.neighbours.search import Index
from krigeflow.readings.record import Readings

_NEIGHBOURS = 8
_CONTRADICTION = 5.0  # standard deviations beyond the most extreme neighbour
_IF_SEEN_ELSEWHERE = 12.0  # the same, for a value that the survey shows to be possible


def keep(readings: Readings, z_limit: float) -> Bools:
    return np.zeros(len(readings), bool)


def z_score(readings: Readings, z_limit: float) -> Bools:
    """The rows farther than `z_limit` standard deviations from the mean."""
    values = readings.values
    if 2 * np.count_nonzero(values == np.median(values)) > len(values):
        return keep(readings, z_limit)  # mostly one value, such as dry gauges: the other rows are the map
    return np.asarray(np.abs(values - values.mean()) > z_limit * values.std(ddof=1))


def contradicted(readings: Readings, z_limit: float) -> Bools:
    """The flagged rows that lie far beyond every one of their neighbours.

    A hot spot lifts the samples around it, and a typing error does not. Since one gross error hides lesser ones from
    the z-score, the rule is applied until it finds no more.
    """
    dropped = keep(readings, z_limit)
    while (found := _contradicted_once(readings.take(~dropped), z_limit)).any():
        dropped[np.flatnonzero(~dropped)[found]] = True
    return dropped


def _contradicted_once(readings: Readings, z_limit: float) -> Bools:
    flagged = z_score(readings, z_limit)
    suspects = np.flatnonzero(flagged)
    if not len(suspects) or len(readings) <= _NEIGHBOURS:
        return keep(readings, z_limit)
    near, _ = Index(readings.coords).nearest(readings.coords[suspects], _NEIGHBOURS + 1)
    neighbours = np.ma.masked_array(readings.values[near], near == suspects[:, None])
    low, high, value = neighbours.min(axis=1).data, neighbours.max(axis=1).data, readings.values[suspects]
    usual = np.maximum(readings.values[~flagged].std(), neighbours.std(axis=1).data)
    beyond = np.maximum(value - high, low - value)
    flagged[suspects] = beyond > _CONTRADICTION * usual
    possible = (readings.values[~flagged].min() <= value) & (value <= readings.values[~flagged].max())
    flagged[suspects[possible]] = (beyond > _IF_SEEN_ELSEWHERE * usual)[possible]
    return flagged


OUTLIER_RULES: dict[str, Callable[[Readings, float], Bools]] = {
    "keep": keep,
    "z-score": z_score,
    "contradicted": contradicted,
}
