"""Simple kriging by the kernels of ordinary kriging.

Thirty absences cannot tell how rare a species is, so there the level must come from the whole survey. It enters each
system as one more sample, of value 0. That lies so far away that it shares nothing with the others, and its noise is
negative, to take its own sill away again.
"""

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.sample_arrays import SampleArrays
from krigeflow.readings.samples import Samples

_FAR = 1e15
_KEPT = 1e-3  # of the sill, against rounding


def with_level(arrays: SampleArrays, samples: Samples, covariance: Covariance) -> SampleArrays:
    """That sample comes last, if the level is known."""
    if samples.level is None:
        return arrays
    noise = samples.level - (1 - _KEPT) * sum(part.sill for part in covariance.parts if part.spatial)
    far = np.full((1, 2), _FAR), np.full((1, arrays.along.shape[1]), _FAR), *np.array([[0.0], [np.inf], [noise]])
    return SampleArrays(*(np.concatenate(pair) for pair in zip(arrays, far, strict=True)))


def listing_level(samples: Samples, neighbours: Ints, fades: Floats) -> tuple[Ints, Floats]:
    if samples.level is None:
        return neighbours, fades
    return np.insert(neighbours, 1, len(samples), axis=1), np.insert(fades, 1, 0, axis=1) if len(fades) else fades
