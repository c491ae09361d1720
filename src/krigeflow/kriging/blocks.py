"""The support of a block."""

import numpy as np
from numpy.typing import ArrayLike

from krigeflow.arrays import Floats, finite
from krigeflow.covariance.packed import pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.variogram import Variogram
from krigeflow.errors import InputError
from krigeflow.kriging.unique import semivariances


def block_support(block: ArrayLike) -> Floats:
    """The east offset, north offset and weight of each point. A rectangle gets 4 × 4 Gauss points, as in gstat."""
    given = finite(block, "block")
    if given.ndim == 2 and given.shape[1] == 2 and len(given):
        return np.column_stack([given, np.full(len(given), 1 / len(given))])
    if given.shape not in ((), (2,)) or (given <= 0).any():
        raise InputError("block is neither a size nor a set of points; give a width and a height above 0.")
    nodes, weights = np.polynomial.legendre.leggauss(4)
    offsets = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2) * given / 2
    return np.column_stack([offsets, np.outer(weights, weights).ravel() / 4])


def variance_within(support: Floats, variogram: Variogram) -> float:
    """The variance of a point about its block's mean, which averaging takes out of the kriging variance."""
    points, weights = np.ascontiguousarray(support[:, :2]), support[:, 2]
    return variogram.nugget + float(weights @ semivariances(points, points, pack(Covariance.of(variogram))) @ weights)
