"""A model at one depth, and what to warn of when that depth lies far from the readings."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.posterior.on_date import on_date
from krigeflow.posterior.posterior import Posterior
from krigeflow.readings.places import DEPTH, Places

_FAR = 0.1  # of the span of the depths, from the nearest reading's
_FEW = 0.02  # of the readings: so few lie deeper, or shallower, than a depth at the edge of what is known


def at_depth(posterior: Posterior, depth: float | None) -> Posterior:
    """The model that maps a depth. A change between dates is to be set after it. Nothing is refitted."""
    samples = posterior.model.samples
    if depth is None or DEPTH not in samples.axes:
        return posterior
    horizon = int(samples.horizons.numbers(np.array([depth]))[0])

    def placed(own: Posterior, on_sites: bool) -> Posterior:
        model = own.model.on(replace(own.model.surface.when, horizon=horizon, on_sites=on_sites))
        return replace(own, model=model, horizon=horizon, at=own.at | {DEPTH: depth})

    posterior = replace(
        posterior, without_rasters=posterior.without_rasters and at_depth(posterior.without_rasters, depth)
    )
    at_sites, classes = posterior.at_sites, tuple(at_depth(each, depth) for each in posterior.classes)
    return replace(placed(posterior, False), at_sites=at_sites and placed(at_sites, True), classes=classes)


def in_slices(
    posterior: Posterior, targets: Places, work: Callable[[Posterior, Places], Floats], times: Floats | None = None
) -> Floats:
    """`work` on the targets of each horizon and time, with the model that maps them. Each keeps its own depth."""
    horizons, keys = posterior.model.samples.horizons, np.zeros(len(targets), complex)
    if DEPTH in targets.axes:
        keys += horizons.numbers(targets.axes[DEPTH])
    group = np.unique(keys if times is None else keys + 1j * times, return_inverse=True)[1]
    order, found = np.argsort(group, kind="stable"), []
    for rows in np.split(order, np.cumsum(np.bincount(group))[:-1]):
        own = at_depth(posterior, targets.axes[DEPTH][rows].mean() if len(rows) and targets.axes else None)
        found.append(work(own if times is None else on_date(own, times[rows[0]]), targets.take(rows)))
    return np.concatenate(found)[np.argsort(order)]


def depth_warnings(known: Floats, asked: Floats, unit: str = "") -> Iterator[str]:
    """Of the depth that lies farthest from those of the readings, if it lies far."""
    distinct = np.unique(known)
    above = np.searchsorted(distinct, asked)
    apart = np.abs(distinct[[(above - 1).clip(0), above.clip(max=len(distinct) - 1)]] - asked).min(axis=0)
    low, high = np.quantile(known, [_FEW, 1 - _FEW])
    is_outside = (asked < low) | (asked > high)
    is_far = apart > np.where(is_outside, _FAR * (high - low), 2.5 * _FAR * (high - low)) + 1e-9 * np.abs(asked)
    if is_far.any():
        worst = np.argmax(apart * is_far)
        yield (
            f"The depth of {asked[worst]:g}{unit} lies {apart[worst]:.3g}{unit} from that of any reading; those run "
            f"from {distinct[0]:g} to {distinct[-1]:g}{unit}. No reading shows what is there, so distrust its map."
        )
