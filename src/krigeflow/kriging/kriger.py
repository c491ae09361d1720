"""Ordinary kriging from fixed samples with a fixed covariance."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.threads import chunks, on_threads, serial_blas
from krigeflow.covariance.packed import TINY, Packed, pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.sample_arrays import SampleArrays, along
from krigeflow.kriging.known_level import listing_level, with_level
from krigeflow.kriging.moving import POINT, krige_moving
from krigeflow.kriging.shared_system import krige_shared
from krigeflow.kriging.unique import UniqueSystem
from krigeflow.neighbours.fades import UNUSED
from krigeflow.neighbours.neighbourhood import Neighbourhood, NeighbourhoodSettings
from krigeflow.neighbours.search import NUDGE
from krigeflow.neighbours.visits import Visits
from krigeflow.readings.places import Places
from krigeflow.readings.samples import Samples

Local = Callable[[Floats], Packed]  # gives a covariance for each of some positions


class Kriger:
    """Predicts new measurements: the noise is part of every variance, also at a sample's own site."""

    def __init__(
        self, known: Samples | Visits, covariance: Covariance, settings: NeighbourhoodSettings, nudge: float = NUDGE
    ) -> None:
        visits = known if isinstance(known, Visits) else Visits(known)
        samples = visits.samples
        self._samples, self._covariance, self._packed = samples, covariance, pack(covariance)
        takes_all = (settings.neighbours or len(samples)) >= len(samples) and settings.max_distance is None
        self._is_mean, self._is_unique = takes_all and covariance.is_flat, takes_all and visits.are_all
        # One factorisation cannot serve targets that each hide a disc, or bring their own covariance.
        moving = settings.limited() if takes_all or not visits.are_all else settings
        self._neighbourhood = Neighbourhood(visits, moving, covariance, nudge)

    @cached_property
    def _unique(self) -> UniqueSystem:
        return UniqueSystem(self._samples, self._packed)

    @cached_property
    def _arrays(self) -> SampleArrays:
        return with_level(SampleArrays.of(self._samples, self._covariance), self._samples, self._covariance)

    def _along(self, targets: Places) -> Floats:
        return along(targets, self._covariance, len(self._samples.secondary))

    def predict(
        self, targets: Places, buffer: Floats | None = None, local: Local | None = None, support: Floats = POINT
    ) -> tuple[Floats, Floats]:
        """The mean and variance at each target.

        Args:
            buffer: for each target, the radius of a disc whose samples it may not use.
            local: a covariance for each target or patch, in place of the common one.
            support: the points that stand for a block around each target.
        """
        coords, at = targets.coords, self._along(targets)
        if self._is_mean and local is None:  # with no matrix to solve
            samples, noise = self._samples, self._packed.parameters[0, 0]
            weights = 1 / (1 / samples.counts + samples.noise / (noise + TINY))
            level = samples.values[0] + np.average(samples.values - samples.values[0], weights=weights)
            return np.full(len(coords), level), np.full(len(coords), noise * (1 + 1 / weights.sum()))
        if self._is_unique and buffer is None and local is None:
            with serial_blas():
                system = self._unique
            size = max(256, 2**18 // len(self._samples))
            parts = on_threads(lambda rows: system.predict(coords[rows], support), chunks(len(coords), size))
        elif self._neighbourhood.has_patches and buffer is None and support is POINT and (at == at[:1]).all():
            # In one piece, since the caller knows how to cut few patches.
            means, errors = self._in_patches(coords, at[:1], local) if len(coords) else np.empty((2, 1, 0))
            return means[0], errors[0]
        else:

            def moving(rows: slice) -> tuple[Floats, Floats]:
                lists = self._neighbourhood.around(coords[rows], None if buffer is None else buffer[rows])
                lists = listing_level(self._samples, *lists)
                packed = self._packed if local is None else local(coords[rows])
                return krige_moving(self._arrays, coords[rows], at[rows], *lists, packed, support, UNUSED)

            parts = on_threads(moving, chunks(len(coords), 2048))
        return np.concatenate([mean for mean, _ in parts]), np.concatenate([variance for _, variance in parts])

    def _in_patches(self, targets: Floats, at: Floats, local: Local | None = None) -> tuple[Floats, Floats]:
        patches, neighbours = self._neighbourhood.patches(targets)
        neighbours = listing_level(self._samples, neighbours, UNUSED)[0]
        packed = self._packed if local is None else local(patches.centres)
        found = krige_shared(self._arrays, targets, at, patches.members, patches.starts, neighbours, packed)
        means, errors = (np.array([patches.blend(row) for row in each]) for each in found)
        return means, errors

    def error_correlation(self, targets: Floats, at: Sequence[Mapping[str, float]]) -> Floats:
        """Of each target's kriging errors at two points of the further axes, such as two dates."""
        points = np.vstack([self._along(Places.at(np.zeros((1, 2))).placed(each)) for each in at])
        if self._neighbourhood.has_patches and len(targets):
            errors = self._in_patches(targets, points)[1]
        else:  # each target is a group of its own
            lists, each = self._neighbourhood.around(targets)[0], np.arange(len(targets) + 1)
            lists[:, 0] = lists[:, 0].clip(0)
            errors = krige_shared(self._arrays, targets, points, each[:-1], each, lists, self._packed)[1]
        first, second, covariance = errors
        return np.asarray(covariance / np.sqrt(first * second + TINY)).clip(-1, 1)

    def weights(self, targets: Places) -> tuple[Ints, Floats, Floats]:
        """Each target's neighbours, padded with −1; their weights; and its variance."""
        neighbours, fades = self._neighbourhood.around(targets.coords)
        weights, at = np.zeros(neighbours.shape), self._along(targets)
        _, variance = krige_moving(self._arrays, targets.coords, at, neighbours, fades, self._packed, POINT, weights)
        return neighbours, weights, variance
