"""Minka's expectation propagation, which needs nothing but kriging.

A sample's latent value is kriged from the others, and that normal density is multiplied by the sample's likelihood. The
sample becomes the value and the noise that would give the product's mean and variance. A detection limit far above the
prediction thus gets a huge noise.
"""

from dataclasses import replace

import numpy as np

from krigeflow.covariance.packed import TINY, pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.sample_arrays import SampleArrays
from krigeflow.kriging.moving import POINT, krige_moving
from krigeflow.neighbours.conditioning import on_all_sides
from krigeflow.neighbours.fades import UNUSED
from krigeflow.readings.samples import Samples

_SWEEPS = 20
_SETTLED = 2e-3  # standard deviations: the usual move of a prediction in the last sweep
_STEP = 0.5  # of the way to the new precision and precision × value: all move at once, and would overshoot
_NARROWEST, _WIDEST = 1e-4, 1 - 1e-4  # the product's share of the variance


class Propagation:
    """Each call goes on from where the last one ended."""

    def __init__(self, samples: Samples) -> None:
        assert samples.observation is not None
        inexact = samples.observation.inexact
        self._which, self._observation = np.flatnonzero(inexact), samples.observation.take(inexact)
        self._own, self._neighbours = samples.take(inexact), on_all_sides(samples, self._which)
        self._samples = replace(samples, noise=samples.noise + inexact * samples.variance / 4, observation=None)

    def __call__(self, covariance: Covariance, sweeps: int = _SWEEPS) -> Samples:
        own, which, packed = self._own, self._which, pack(covariance)
        taken_out = self._observation.values - own.values  # the mean, if the samples are residuals
        samples = replace(self._samples, values=self._samples.values.copy(), noise=self._samples.noise.copy())
        arrays = SampleArrays.of(samples, covariance)
        values, noise, lists = arrays.values, arrays.noise, (own.coords, arrays.along[which], self._neighbours, UNUSED)
        before = np.full(len(own), np.inf)
        for _ in range(sweeps):
            mean, variance = krige_moving(arrays, *lists, packed, POINT, UNUSED)
            variance = np.maximum(variance - covariance.noise * (1 - 1 / own.counts), 1e-12 * own.variance + TINY)
            tilted, narrowed = self._observation.tilted(mean + taken_out, variance)
            share = (narrowed / variance).clip(_NARROWEST, _WIDEST)
            new, old = _STEP * (1 / share - 1) / variance, (1 - _STEP) / (noise[which] + TINY)
            values[which] += new / (new + old) * (mean + (tilted - taken_out - mean) / (1 - share) - values[which])
            noise[which] = 1 / (new + old)
            if np.mean((mean - before) ** 2 / variance) < _SETTLED**2:
                break
            before = mean
        self._samples = replace(samples, values=values[: len(samples)], noise=noise[: len(samples)])
        return self._samples


def propagate(samples: Samples, covariance: Covariance) -> Samples:
    """The samples as plain noisy numbers."""
    return samples if samples.observation is None else Propagation(samples)(covariance)
