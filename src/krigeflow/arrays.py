"""Array types, and the checks that a caller's arrays pass on their way in."""

from typing import Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krigeflow.errors import InputError, KrigeflowWarning

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Tags = NDArray[np.signedinteger[Any]]  # of any width, since there may be millions
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]  # in seconds, UTC; NaT where there is none


def finite(data: ArrayLike, name: str) -> Floats:
    """`data` as contiguous floats, none of them missing."""
    if np.ma.is_masked(data):
        raise InputError(f"{name} has masked entries; drop those rows first.")
    try:
        array = np.array(data, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers ({error}); convert it first.") from None
    bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
    if len(bad):
        raise InputError(f"{name} holds {len(bad)} NaN or infinite values, the first in row {bad[0, 0]}; drop them.")
    return array


def as_coords(data: ArrayLike, name: str) -> Floats:
    coords = finite(data, name)
    if coords.ndim != 2 or coords.shape[1] != 2:
        raise InputError(f"{name} has shape {coords.shape}; give one row of x and y for each point.")
    return coords


def as_points(coords: ArrayLike, values: ArrayLike, at_least: int = 1) -> tuple[Floats, Floats]:
    xy, z = as_coords(coords, "coords"), finite(values, "values")
    if z.shape not in ((len(xy),), (len(xy), 1)):
        raise InputError(f"There are {len(xy)} points but values has shape {z.shape}; give one value for each point.")
    if len(xy) < at_least:
        raise InputError(f"There are too few points ({len(xy)}); give at least {at_least}.")
    return xy, z.ravel()


def subsample(count: int, limit: int, seed: int = 0) -> Ints:
    """Every index below `count`, or a seeded choice of `limit` of them, ascending."""
    if count <= limit:
        return np.arange(count)
    return np.sort(np.random.default_rng(seed).choice(count, limit, replace=False))


def all_far_outside(targets: Floats, samples: Floats) -> bool:
    """Whether every target is over twice the samples' extent away, as when their CRS or their axes differ."""
    low, high = samples.min(axis=0), samples.max(axis=0)
    distances = np.hypot(*(targets - (low + high) / 2).T)
    return bool(len(targets) and distances.min() > 2 * np.hypot(*(high - low)) > 0)


def warn_if_far_outside(targets: Floats, samples: Floats, stacklevel: int) -> None:
    if all_far_outside(targets, samples):
        message = "Every target lies far outside the samples; check that they share their CRS, unit and order of axes."
        warn(message, KrigeflowWarning, stacklevel=stacklevel + 1)


def group_starts(group: Ints) -> Ints:
    return np.flatnonzero(np.diff(group, prepend=-1))


def group_means(columns: Floats, group: Ints, weights: Floats | None = None) -> Floats:
    """Of each column in each run of one label; from offsets, so that equal numbers keep their value."""
    means, totals = columns[group_starts(group)], np.bincount(group, weights)
    for mean, column in zip(means.T, columns.T, strict=True):
        offsets = column - mean[group]
        mean += np.bincount(group, offsets if weights is None else weights * offsets) / totals
    return means
