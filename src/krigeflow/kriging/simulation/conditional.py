"""Conditioning by kriging: a simulated field, less what kriging makes of it at the samples, is a kriging error."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from krigeflow.arrays import Floats, Ints, as_coords, as_points
from krigeflow.compiled.threads import chunks, on_threads
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.variogram import Variogram
from krigeflow.kriging.kriger import Kriger
from krigeflow.kriging.simulation.field import RandomField, white_noise
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.places import Places
from krigeflow.readings.rows import Rows
from krigeflow.readings.samples import Samples

CHUNK = 4096  # targets


class ErrorField:
    def __init__(
        self, samples: Samples, variogram: Variogram, neighbourhood: NeighbourhoodSettings, count: int, seed: int
    ) -> None:
        self._samples, self._nugget, self._count, self._seed = samples, variogram.nugget, count, seed % 2**63
        self._kriger = Kriger(samples, Covariance.of(variogram), neighbourhood)
        self._field = RandomField(variogram, samples.coords, count, seed)

    def _measured(self, points: Floats, keys: Ints, counts: Floats) -> Floats:
        values = self._field.at(points)
        if self._nugget:
            values += np.sqrt(self._nugget / counts)[:, None] * white_noise(keys, self._count, self._seed)
        return values

    def at(self, targets: Floats, keys: Ints) -> tuple[Floats, Floats, Floats]:
        """The kriged mean and variance, and a column of errors for each realisation.

        Args:
            keys: a number from 0 for each target, the same in whichever tile it falls. It seeds the nugget's noise.
        """
        neighbours, weights, variance = self._kriger.weights(Places.at(targets))
        used = np.flatnonzero(np.bincount(neighbours.ravel().clip(0)))  # the field is read at these samples only
        columns, starts = np.searchsorted(used, neighbours.ravel().clip(0)), np.arange(len(targets) + 1)
        kriging = csr_array((weights.ravel(), columns, starts * neighbours.shape[1]), (len(targets), len(used)))
        near = self._samples.take(used)
        errors = self._measured(targets, keys, np.ones(len(targets)))
        errors -= kriging @ self._measured(near.coords, -1 - used, near.counts)
        return kriging @ near.values, variance, errors


def simulate(
    coords: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    variogram: Variogram,
    realisations: int,
    neighbours: int = 32,
    seed: int = 0,
) -> Floats:
    """Realisations for one variogram, a column each. They honour the data, and have `krige`'s mean and variance."""
    rows, where = Rows.of(*as_points(coords, values)), as_coords(targets, "targets")
    samples = rows.merged()
    field = ErrorField(samples, variogram, NeighbourhoodSettings.parse({"neighbours": neighbours}), realisations, seed)

    def part(chunk: slice) -> Floats:
        mean, _, errors = field.at(where[chunk], np.arange(chunk.start, chunk.stop))
        return mean[:, None] + errors

    simulated = np.concatenate(on_threads(part, chunks(len(where), CHUNK)))
    on_site, site = rows.sites_at(where)
    simulated[on_site] = samples.values[site, None]
    return simulated
