"""Unconditional Gaussian fields that can be read anywhere, in any order, with the same result."""

import numpy as np
from numpy.typing import NDArray

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.threads import chunks
from krigeflow.covariance.variogram import Variogram
from krigeflow.geometry import extent, spacing
from krigeflow.kriging.simulation.spectrum import Spectrum

_BATCH = 50  # realisations that share their frequencies, and so one matrix product; their amplitudes are their own
_ROWS = 128  # points; a fixed shape, so that the product rounds alike in every tile


class RandomField:
    """Realisations of a variogram's structures. The nugget is left to `white_noise`."""

    def __init__(self, variogram: Variogram, around: Floats, count: int, seed: int) -> None:
        self._origin, self._count = around.mean(axis=0), count
        scales = spacing(around) or variogram.range, extent(around) or variogram.range
        spectra = [Spectrum.of(part, *scales) for part in variogram.structures if part.psill]
        self._unit = float(np.sqrt(sum(part.psill for part in variogram.structures)))  # single precision is narrow
        self._batches = []
        for batch in range(-(-count // _BATCH) if spectra else 0):
            rng = np.random.default_rng([seed, batch])
            frequencies = np.vstack([spectrum.draw(rng) for spectrum in spectra])
            sizes = np.tile(np.sqrt(np.concatenate([spectrum.variance for spectrum in spectra])), 2) / self._unit
            amplitudes = (sizes[:, None] * rng.normal(size=(len(sizes), _BATCH))).astype(np.float32)
            self._batches.append((frequencies[:, 0].copy(), frequencies[:, 1].copy(), amplitudes))

    def at(self, points: Floats) -> Floats:
        """A row for each point and a column for each realisation."""
        values, offsets = np.zeros((len(points), self._count + _BATCH)), points - self._origin
        for batch, (east, north, amplitudes) in enumerate(self._batches):
            waves = np.zeros((_ROWS, len(amplitudes)), np.float32)
            for rows in chunks(len(points), _ROWS):
                _waves(offsets[rows], east, north, waves)
                values[rows, batch * _BATCH : (batch + 1) * _BATCH] = (waves @ amplitudes)[: rows.stop - rows.start]
        return values[:, : self._count] * self._unit


@kernel
def _waves(points: Floats, east: Floats, north: Floats, waves: NDArray[np.float32]) -> None:
    """The cosines, then the sines. Taylor series of the half angle vectorise, where calls to the library do not."""
    count, single = len(east), np.float32
    for i in range(len(points)):
        x, y, cosines, sines = points[i, 0], points[i, 1], waves[i, :count], waves[i, count:]
        for j in range(count):
            cycles = x * east[j] + y * north[j]
            t = single(np.pi * (cycles - np.floor(cycles + 0.5)))
            u = t * t
            sine = single(1 / 362880) - u * single(1 / 39916800)
            sine = t * (single(1) - u * (single(1 / 6) - u * (single(1 / 120) - u * (single(1 / 5040) - u * sine))))
            cosine = single(1 / 720) - u * (single(1 / 40320) - u * (single(1 / 3628800) - u * single(1 / 479001600)))
            cosine = single(1) - u * (single(1 / 2) - u * (single(1 / 24) - u * cosine))
            cosines[j], sines[j] = cosine * cosine - sine * sine, single(2) * sine * cosine


@kernel
def white_noise(keys: Ints, count: int, seed: int) -> Floats:
    """Standard normal numbers that depend only on the key, the realisation and the seed (SplitMix64, Box-Muller)."""
    noise = np.empty((len(keys), count + 1))
    for i in range(len(keys)):
        state = _mixed(_mixed(np.uint64(seed)) + np.uint64(keys[i]))
        for j in range(0, count, 2):
            state = _mixed(state)
            radius = np.sqrt(-2 * np.log(((state >> np.uint64(32)) + 0.5) / 2**32))
            turn = np.float32(2 * np.pi * (state & np.uint64(2**32 - 1)) / 2**32)
            noise[i, j], noise[i, j + 1] = radius * np.cos(turn), radius * np.sin(turn)
    return noise[:, :count]


@kernel
def _mixed(state: np.uint64) -> np.uint64:
    state += np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
