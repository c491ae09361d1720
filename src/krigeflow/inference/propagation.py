"""Expectation propagation in which each sample is kriged from its neighbours."""

from dataclasses import replace

import numpy as np

from krigeflow.covariance.packed import TINY, pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.sample_arrays import SampleArrays
from krigeflow.inference.matching import matched
from krigeflow.kriging.known_level import listing_level, with_level
from krigeflow.kriging.moving import POINT, krige_moving
from krigeflow.neighbours.conditioning import on_all_sides
from krigeflow.neighbours.fades import UNUSED
from krigeflow.readings.samples import Samples

_SWEEPS = 20
_SETTLED = 2e-3  # standard deviations: the usual move of a prediction in the last sweep
_STEP = 0.5


class Propagation:
    """Each call goes on from where the last one ended."""

    def __init__(self, samples: Samples) -> None:
        assert samples.observation is not None
        inexact = samples.observation.inexact
        self._which, self._observation = np.flatnonzero(inexact), samples.observation.take(inexact)
        self._own, self._neighbours = samples.take(inexact), on_all_sides(samples, self._which)
        vague = inexact * samples.variance / 4 * (samples.level is None)  # stand-ins about a level have their noise
        self._samples = replace(samples, noise=samples.noise + vague, observation=None)

    def __call__(self, covariance: Covariance, sweeps: int = _SWEEPS) -> Samples:
        own, which, packed = self._own, self._which, pack(covariance)
        taken_out = self._observation.values - own.values  # the mean, if the samples are residuals
        samples = replace(self._samples, values=self._samples.values.copy(), noise=self._samples.noise.copy())
        arrays = with_level(SampleArrays.of(samples, covariance), samples, covariance)
        values, noise = arrays.values, arrays.noise
        lists = own.coords, arrays.along[which], *listing_level(samples, self._neighbours, UNUSED)
        before = np.full(len(own), np.inf)
        for _ in range(sweeps):
            mean, variance = krige_moving(arrays, *lists, packed, POINT, UNUSED)
            variance = np.maximum(variance - covariance.noise * (1 - 1 / own.counts), 1e-12 * own.variance + TINY)
            tilted, narrowed = self._observation.tilted(mean + taken_out, variance)
            values[which], noise[which] = matched(
                (mean, variance), (tilted - taken_out, narrowed), (values[which], noise[which]), _STEP
            )
            if np.mean((mean - before) ** 2 / variance) < _SETTLED**2:
                break
            before = mean
        self._samples = replace(samples, values=values[: len(samples)], noise=noise[: len(samples)])
        return self._samples


def propagate(samples: Samples, covariance: Covariance) -> Samples:
    """The samples as plain noisy numbers."""
    return samples if samples.observation is None else Propagation(samples)(covariance)
