"""Ordinary kriging from fixed samples with a fixed variogram."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.threads import chunks, on_threads, serial_blas
from krigeflow.covariance.packed import Packed, pack
from krigeflow.covariance.variogram import Variogram
from krigeflow.kriging.moving import POINT, UNUSED, krige_moving
from krigeflow.kriging.shared_system import krige_shared
from krigeflow.kriging.unique import UniqueSystem
from krigeflow.neighbours.neighbourhood import Neighbourhood, NeighbourhoodSettings
from krigeflow.neighbours.search import NUDGE
from krigeflow.readings.samples import Samples

Own = Callable[[Floats], Packed]  # gives a variogram for each of some places


class Kriger:
    """Predicts new measurements: the nugget is part of every variance, also at a sample's own site."""

    def __init__(
        self, samples: Samples, variogram: Variogram, settings: NeighbourhoodSettings, nudge: float = NUDGE
    ) -> None:
        self._samples, self._variogram = samples, pack(variogram)
        self._is_flat = variogram.is_flat
        self._is_unique = (settings.neighbours or len(samples)) >= len(samples) and settings.max_distance is None
        # One factorisation cannot serve targets that each hide a disc, or bring their own variogram.
        moving = settings.limited() if self._is_unique else settings
        self._neighbourhood = Neighbourhood(samples.coords, moving, variogram, nudge)

    @cached_property
    def _unique(self) -> UniqueSystem:
        return UniqueSystem(self._samples, self._variogram)

    def predict(
        self, targets: Floats, hide: Floats | None = None, own: Own | None = None, support: Floats = POINT
    ) -> tuple[Floats, Floats]:
        """The mean and variance at each target.

        Args:
            hide: for each target, the radius of a disc whose samples it may not use.
            own: a variogram for each target or patch, in place of the common one.
            support: the points that stand for a block around each target.
        """
        if self._is_unique and self._is_flat and own is None:  # the mean, with no matrix to solve
            level, counts = self._samples.values[0], self._samples.counts
            level += np.average(self._samples.values - level, weights=counts)
            variance = self._variogram.parameters[0, 0] * (1 + 1 / counts.sum())
            return np.full(len(targets), level), np.full(len(targets), variance)
        if self._is_unique and hide is None and own is None:
            with serial_blas():
                system = self._unique
            size = max(256, 2**18 // len(self._samples))
            parts = on_threads(lambda rows: system.predict(targets[rows], support), chunks(len(targets), size))
        elif self._neighbourhood.has_patches and hide is None and support is POINT:
            return self._in_patches(targets, own)  # in one piece, since the caller knows how to cut few patches
        else:
            parts = on_threads(lambda rows: self._moving(targets, hide, own, support, rows), chunks(len(targets), 2048))
        return np.concatenate([mean for mean, _ in parts]), np.concatenate([variance for _, variance in parts])

    def _moving(
        self, targets: Floats, hide: Floats | None, own: Own | None, support: Floats, rows: slice
    ) -> tuple[Floats, Floats]:
        neighbours, fades = self._neighbourhood.around(targets[rows], None if hide is None else hide[rows])
        parameters, tables = self._variogram if own is None else own(targets[rows])
        coords, values, counts = self._samples.coords, self._samples.values, self._samples.counts
        return krige_moving(
            coords, values, counts, targets[rows], neighbours, fades, parameters, tables, support, UNUSED
        )

    def _in_patches(self, targets: Floats, own: Own | None) -> tuple[Floats, Floats]:
        patches, neighbours = self._neighbourhood.patches(targets)
        known = self._samples.coords, self._samples.values, self._samples.counts
        variogram = self._variogram if own is None else own(patches.centres)
        mean, variance = krige_shared(*known, targets, patches.members, patches.starts, neighbours, *variogram)
        return patches.blend(mean), patches.blend(variance)

    def weights(self, targets: Floats) -> tuple[Ints, Floats, Floats]:
        """Each target's neighbours, padded with −1; their weights; and its variance."""
        neighbours, fades = self._neighbourhood.around(targets)
        samples, weights = self._samples, np.zeros(neighbours.shape)
        known = samples.coords, samples.values, samples.counts
        _, variance = krige_moving(*known, targets, neighbours, fades, *self._variogram, POINT, weights)
        return neighbours, weights, variance
