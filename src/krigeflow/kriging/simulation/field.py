"""Unconditional Gaussian fields that can be read anywhere, in any order, with the same result.

Each part of a covariance is a sum of random waves. A wave takes one frequency from each of the part's factors, so the
sum has their product as its correlation.
"""

import numpy as np
from numpy.typing import NDArray

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.threads import chunks
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.covariance.sample_arrays import along
from krigeflow.geometry import extent, spacing
from krigeflow.kriging.simulation.spectrum import Spectrum
from krigeflow.readings.places import Places

BATCH = 50  # realisations that share their frequencies, and so one matrix product; their amplitudes are their own
_ROWS = 128  # points; a fixed shape, so that the product rounds alike in every tile


class RandomField:
    """Realisations of a covariance's parts. The noise is left to `white_noise`."""

    def __init__(self, covariance: Covariance, sites: Floats, count: int, seed: int) -> None:
        self._covariance, self._origin, self._count = covariance, sites.mean(axis=0), count
        parts = [part for part in covariance.parts if part.sill]
        spectra = [Spectrum.of(part, spacing(sites), extent(sites)) for part in parts]
        self._unit = float(np.sqrt(sum(part.sill for part in parts)))  # single precision is narrow
        self._batches = []
        for batch in range(-(-count // BATCH) if parts else 0):
            rng = np.random.default_rng([seed, batch])
            frequencies = np.hstack([self._frequencies(*each, rng) for each in zip(parts, spectra, strict=True)])
            sizes = np.tile(np.sqrt(np.concatenate([spectrum.variance for spectrum in spectra])), 2) / self._unit
            amplitudes = (sizes[:, None] * rng.normal(size=(len(sizes), BATCH))).astype(np.float32)
            self._batches.append((np.ascontiguousarray(frequencies), amplitudes))

    def _frequencies(self, part: Part, spectrum: Spectrum, rng: np.random.Generator) -> Floats:
        """A column for each wave: its cycles for each unit east, north, and along each further coordinate."""
        in_the_plane, coordinates = spectrum.draw(rng).T, self._covariance.coordinates
        further = np.zeros((len(coordinates), in_the_plane.shape[1]))
        for factor in part.along:
            further[coordinates.index(factor.coordinate)] = factor.frequencies(further.shape[1], rng)
        return np.vstack([in_the_plane, further])

    def at(self, places: Places) -> Floats:
        """A row for each place and a column for each realisation."""
        values = np.zeros((len(places), self._count + BATCH))
        points = np.column_stack([places.coords - self._origin, along(places, self._covariance, secondary=0)])
        for batch, (frequencies, amplitudes) in enumerate(self._batches):
            waves = np.zeros((_ROWS, len(amplitudes)), np.float32)
            for rows in chunks(len(points), _ROWS):
                _waves(np.ascontiguousarray(points[rows]), frequencies, waves)
                values[rows, batch * BATCH : (batch + 1) * BATCH] = (waves @ amplitudes)[: rows.stop - rows.start]
        return values[:, : self._count] * self._unit


@kernel
def _waves(points: Floats, frequencies: Floats, waves: NDArray[np.float32]) -> None:
    """The cosines, then the sines. Taylor series of the half angle vectorise, where calls to the library do not."""
    count, single = frequencies.shape[1], np.float32
    phases = np.empty(count)
    for i in range(len(points)):
        phases[:], cosines, sines = 0.0, waves[i, :count], waves[i, count:]
        for axis in range(len(frequencies)):
            coordinate, rates = points[i, axis], frequencies[axis]
            for j in range(count):
                phases[j] += coordinate * rates[j]
        for j in range(count):
            t = single(np.pi * (phases[j] - np.floor(phases[j] + 0.5)))
            u = t * t
            sine = single(1 / 362880) - u * single(1 / 39916800)
            sine = t * (single(1) - u * (single(1 / 6) - u * (single(1 / 120) - u * (single(1 / 5040) - u * sine))))
            cosine = single(1 / 720) - u * (single(1 / 40320) - u * (single(1 / 3628800) - u * single(1 / 479001600)))
            cosine = single(1) - u * (single(1 / 2) - u * (single(1 / 24) - u * cosine))
            cosines[j], sines[j] = cosine * cosine - sine * sine, single(2) * sine * cosine


@kernel
def white_noise(keys: Ints, count: int, seed: int) -> Floats:
    """Standard normal numbers that depend only on a row of keys, the column and the seed (SplitMix64, Box-Muller)."""
    noise = np.empty((len(keys), count + 1))
    for i in range(len(keys)):
        state = _mixed(np.uint64(seed))
        for key in keys[i]:
            state = _mixed(state + np.uint64(key))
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
