"""`krige`, for callers who have a variogram."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from krigeflow.arrays import Floats, as_coords, as_points, warn_if_far_outside
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.variogram import Variogram
from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.kriging.blocks import block_support, variance_within
from krigeflow.kriging.kriger import Kriger
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings


def krige(
    coords: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    variogram: Variogram,
    neighbours: int | None = 32,
    max_distance: float | None = None,
    block: ArrayLike | None = None,
) -> tuple[Floats, Floats]:
    """Ordinary kriging: the mean and the variance at each target.

    A target on a sample gets that sample, with variance 0. Rows at one site are averaged, and a table given
    twice counts once.

    Args:
        coords: the samples' x and y, in a projected CRS.
        values: their measured values.
        targets: x and y of the places to predict.
        variogram: the model, in the units of `coords` and `values`.
        neighbours: how many of the nearest samples each target uses, up to 2,000. None takes all, up to 20,000.
        max_distance: the search radius. A target with no sample inside it gets NaN, and a warning says so.
        block: predict the mean over a block centred on each target. Give its width and height, or the x and y offsets
            of the points that stand for it.

    Returns:
        The mean and the kriging variance at each target.

    Example:
        >>> v = Variogram("linear", psill=1, range=1)
        >>> mean, variance = krige([[0, 0], [4, 0]], [10, 30], [[1, 0]], v)
        >>> print(mean.round(6), variance.round(6))
        [15.] [1.5]
    """
    if not isinstance(variogram, Variogram):
        raise InputError(f"variogram is a {type(variogram).__name__}; give a Variogram.")
    settings = NeighbourhoodSettings.parse({"neighbours": neighbours, "max_distance": max_distance})
    rows, where = Readings.plain(*as_points(coords, values)), as_coords(targets, "targets")
    samples = rows.merged()
    warn_if_far_outside(where, samples.coords, stacklevel=2)
    # With so small a nudge, only true ties can make the neighbours differ from another program's.
    kriger = Kriger(samples, Covariance.of(variogram), settings, nudge=1e-9)
    if block is None:
        mean, variance = kriger.predict(Places.at(where))
        on_site, site = rows.sites_at(where)
        mean[on_site], variance[on_site] = samples.values[site], 0.0
    else:
        support = block_support(block)
        mean, variance = kriger.predict(Places.at(where), support=support)
        variance = np.maximum(variance - variance_within(support, variogram), 0)

    if empty := int(np.isnan(mean).sum()):
        message = f"{empty:,} targets have no sample within max_distance, and get NaN."
        warnings.warn(message, KrigeflowWarning, stacklevel=2)
    return mean, variance
