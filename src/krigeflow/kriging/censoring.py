"""Censored samples as ordinary noisy ones, by Minka's expectation propagation, which needs nothing but kriging.

Each is kriged from the others, and that normal distribution is cut to its interval. The sample becomes the value and
the noise that would give the same mean and variance. A limit far above the prediction thus gets a huge noise.
"""

from dataclasses import replace

import numpy as np

from krigeflow.covariance.packed import TINY, pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.sample_arrays import SampleArrays
from krigeflow.kriging.moving import POINT, krige_moving
from krigeflow.neighbours.conditioning import on_all_sides
from krigeflow.neighbours.fades import UNUSED
from krigeflow.readings.intervals import cut_normal
from krigeflow.readings.samples import Samples

_SWEEPS = 20
_STEP = 0.5  # of the way to the new precision and precision × value: all move at once, and would overshoot
_NARROWEST, _WIDEST = 1e-4, 1 - 1e-4  # the cut distribution's share of the variance


class Propagation:
    """Each call goes on from where the last one ended."""

    def __init__(self, samples: Samples) -> None:
        self._which = np.flatnonzero(samples.intervals.censored)
        self._censored, self._neighbours = samples.take(self._which), on_all_sides(samples, self._which)
        self._samples = replace(
            samples, noise=np.where(samples.intervals.censored, samples.variance / 4, samples.noise)
        )

    def __call__(self, covariance: Covariance, sweeps: int = _SWEEPS) -> Samples:
        """The samples, of which none is censored."""
        own, which, packed = self._censored, self._which, pack(covariance)
        samples = replace(self._samples, values=self._samples.values.copy(), noise=self._samples.noise.copy())
        arrays = SampleArrays.of(samples, covariance)
        values, noise, lists = arrays.values, arrays.noise, (own.coords, arrays.along[which], self._neighbours, UNUSED)
        for _ in range(sweeps):
            mean, variance = krige_moving(arrays, *lists, packed, POINT, UNUSED)
            variance = np.maximum(variance - covariance.noise * (1 - 1 / own.counts), 1e-12 * own.variance + TINY)
            std = np.sqrt(variance)
            shift, share = cut_normal((own.low - mean) / std, (own.high - mean) / std)
            share = share.clip(_NARROWEST, _WIDEST)
            new, old = _STEP * (1 / share - 1) / variance, (1 - _STEP) / (noise[which] + TINY)
            values[which] += new / (new + old) * (mean + std * shift / (1 - share) - values[which])
            noise[which] = 1 / (new + old)
        values, noise = values[: len(samples)], noise[: len(samples)]
        self._samples = replace(samples, values=values, low=values, high=values, noise=noise)
        return self._samples


def impute(samples: Samples, covariance: Covariance) -> Samples:
    return Propagation(samples)(covariance)
