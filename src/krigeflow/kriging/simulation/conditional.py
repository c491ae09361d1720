"""Conditioning by kriging: a simulated field, less what kriging makes of its readings, is a kriging error."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.threads import chunks
from krigeflow.covariance.parts import Covariance
from krigeflow.kriging.dense import DenseSystem, most_telling, noise_of
from krigeflow.kriging.kriger import Kriger
from krigeflow.kriging.simulation.field import RandomField, white_noise
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.neighbours.visits import NEWEST, Slice, Visits
from krigeflow.readings.places import Places
from krigeflow.readings.samples import Samples

_MOST_SAMPLES, _MOST_SITES = 1500, 500  # in one system; in a larger survey each target has its own neighbours
_AROUND = NeighbourhoodSettings(neighbours=32, seamless=True)
_CHUNK = 4096  # targets


class Simulator:
    """Its results have a row for each target and a column for each realisation. A row depends on no other target."""

    def __init__(self, samples: Samples, covariance: Covariance, count: int, seed: int) -> None:
        self._samples, self._covariance, self._count, self._seed = samples, covariance, count, seed % 2**63
        self._field = RandomField(covariance, samples.by_site().coords, count, seed)
        self._solved, self._kriger = lru_cache(1)(self._solve), lru_cache(2)(self._kriger_of)

    def errors(self, targets: Places, known: Slice = NEWEST) -> Floats:
        """Of the ground, as it is kriged from the samples up to the end of a slice's round."""
        found = np.empty((len(targets), self._count))
        for rows in chunks(len(targets), _CHUNK) if len(targets) else ():
            kriged = self._from_all if self._samples.site[-1] < _MOST_SITES else self._from_neighbours
            found[rows] = self._field.at(some := targets.take(rows)) - kriged(some, known)
        return found

    def noise(self, targets: Places) -> Floats:
        """Of a new reading."""
        keys = np.column_stack([targets.coords, *targets.axes.values()]).view(np.int64)
        return np.asarray(np.sqrt(self._covariance.noise) * white_noise(keys, self._count, self._seed))

    def _readings(self, used: Ints) -> Floats:
        """What some samples would have read, each with its own noise."""
        some, noise = self._samples.take(used), white_noise(used[:, None].copy(), self._count, self._seed)
        return np.asarray(self._field.at(some) + np.sqrt(noise_of(some, self._covariance))[:, None] * noise)

    def _from_all(self, targets: Places, known: Slice) -> Floats:
        used = most_telling(self._samples, self._covariance, targets.take(slice(1)), _MOST_SAMPLES, known.last)
        system, dual = self._solved(used.tobytes())
        return system.sides(targets) @ dual

    def _solve(self, numbers: bytes) -> tuple[DenseSystem, Floats]:
        system = DenseSystem(self._samples.take(used := np.frombuffer(numbers, np.int64)), self._covariance)
        return system, system.dual(self._readings(used))

    def _from_neighbours(self, targets: Places, known: Slice) -> Floats:
        neighbours, weights, _ = self._kriger(known).weights(targets)
        used, columns = np.unique(neighbours.ravel().clip(0), return_inverse=True)
        starts = np.arange(len(targets) + 1) * neighbours.shape[1]
        return np.asarray(
            csr_array((weights.ravel(), columns, starts), (len(targets), len(used))) @ self._readings(used)
        )

    def _kriger_of(self, known: Slice) -> Kriger:
        return Kriger(Visits(self._samples, known), self._covariance, _AROUND)
