"""Which samples krige a target."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.covariance.anisotropy import stretch, to_vector
from krigeflow.covariance.packed import TINY
from krigeflow.covariance.variogram import Variogram
from krigeflow.errors import InputError
from krigeflow.geometry import extent
from krigeflow.kriging.moving import ABSENT, UNUSED
from krigeflow.neighbours.patches import CORNERS, Patches, cover
from krigeflow.neighbours.search import Index, stretched
from krigeflow.readings.samples import spacing
from krigeflow.settings_group import SettingsGroup

MAX_NEIGHBOURS = 2000
_PER_SCALE = 12
_SCALES = 2
_SEARCH_ANISOTROPY = 0.75  # of the variogram's: a rounder search still finds samples across the major axis
_FIRST_CELL = 0.9  # of the neighbourhood's radius, so that the first thinned copy starts where that one ends
_LEAST_GROWTH = 2.5  # from one copy's cell to the next; with less, both would give the same samples
_CELLS_ACROSS = 20  # in a large survey the cells grow toward this many across it, to see over its widest gaps
_USUAL_PATCH = 0.72  # of the neighbourhood's usual radius: a little under the largest, so that few are quartered
_FEWEST_IN_A_PATCH = 8  # neighbours; with fewer, a target's own system is as quick
_PER_CORNER = 0.5  # of the neighbours; with those of its corners a patch has samples all round each of its targets
_ODD_OFFSET = 1 / np.array([np.pi, np.e])  # keeps a regular survey off a grid's borders, where rounding would decide
_FADE_STRENGTH = 0.1  # the noise added half-way through the fade: small, so that a sample counts until near the edge
_FADE_FROM = 0.7  # of the way from the nearest sample to the first one that is left out


class NeighbourhoodSettings(SettingsGroup):
    neighbours: Annotated[int, Field(ge=1)] | None = 32
    """How many of the nearest samples krige a target; null takes all of a cluster of up to 1,000, else 64."""
    max_distance: Annotated[float, Field(gt=0)] | None = None
    """The search radius, in map units. A target with no sample inside it gets nodata."""
    seamless: bool = False
    """Search along the anisotropy, fade samples out before they leave the neighbourhood, and add a few distant ones
    from thinned copies of the survey, so that the map has no steps and sees across gaps."""
    patches: bool = False
    """With `seamless` and no `max_distance`: let the targets in a small square share their samples and one kriging
    system, and blend the squares where they overlap. A map is then several times as fast."""

    def limited(self) -> Self:
        """For where all samples would be too many."""
        return self if self.neighbours else self.but(neighbours=64)


class Neighbourhood:
    def __init__(self, coords: Floats, settings: NeighbourhoodSettings, variogram: Variogram, nudge: float) -> None:
        self._coords, self._settings, self._variogram, self._nudge = coords, settings, variogram, nudge
        self.size = min(settings.neighbours or len(coords), len(coords))
        wanted = settings.patches and settings.seamless and settings.max_distance is None
        self.has_patches = wanted and _FEWEST_IN_A_PATCH <= self.size <= MAX_NEIGHBOURS

    @cached_property
    def _reach(self) -> float:
        return spacing(self._coords, self.size)

    @cached_property
    def _metric(self) -> Floats | None:
        """Most of the anisotropy that the variogram has at the neighbourhood's scale."""
        if not self._settings.seamless or self._settings.max_distance:
            return None
        parts = self._variogram.structures
        shares = [replace(part, nugget=0, nested=())(self._reach / 2, part.angle + 45) + TINY for part in parts]
        return stretch(
            _SEARCH_ANISOTROPY * np.average([to_vector(1, p.ratio, p.angle) for p in parts], axis=0, weights=shares)
        )

    @cached_property
    def _index(self) -> Index:
        return Index(self._coords, self._metric, self._nudge)

    @cached_property
    def _thinned(self) -> list[tuple[Ints, Index]]:
        """Ever sparser copies of the survey, each with one sample in every cell of a coarser grid."""
        copies: list[tuple[Ints, Index]] = []
        kept, cell = np.arange(len(self._coords)), _FIRST_CELL * self._reach
        growth = max(_LEAST_GROWTH, (extent(self._coords) / _CELLS_ACROSS / cell) ** (1 / _SCALES))
        while len(copies) < _SCALES and len(kept) > 2 * _PER_SCALE:
            kept = kept[thin(self._coords[kept], cell)]
            copies.append((kept, Index(self._coords[kept], self._metric)))
            cell *= growth
        return copies

    def around(self, targets: Floats, hide: Floats | None = None) -> tuple[Ints, Floats]:
        """The neighbours and their fades, as `krige_moving` takes them."""
        radius = self._settings.max_distance
        if not self._settings.seamless or self.size >= min(len(self._coords), MAX_NEIGHBOURS):
            return self._plain(targets, hide), UNUSED
        neighbours = np.full((len(targets), self.size + _PER_SCALE * len(self._thinned)), -1)
        fades, sizes = np.zeros(neighbours.shape), np.zeros(len(targets), np.int64)
        searches = [(np.empty(0, np.int64), self._index, self.size)]
        for kept, index, count in searches + [(*copy, _PER_SCALE) for copy in self._thinned]:
            found, squared = index.nearest(targets, count + 1, radius, hide)
            join_search(found, squared, kept, radius or np.inf, neighbours, fades, sizes)
        return neighbours, fades

    def patches(self, targets: Floats) -> tuple[Patches, Ints]:
        """The patches that hold the targets, and the samples of each, as `krige_shared` takes them."""
        origin, unit, span = self._lattice
        metric = np.eye(2) if self._metric is None else self._metric
        back = unit * np.linalg.inv(metric)

        def in_plane(points: Floats) -> Floats:
            return np.asarray(origin + stretched(points, back))

        def distances_at(centres: Floats) -> Floats:
            return np.asarray(np.sqrt(self._index.nearest(in_plane(centres), self.size)[1]) / unit)

        patches = cover(stretched(targets - origin, metric / unit), span, distances_at)
        centres = in_plane(patches.centres)
        corners = in_plane((patches.centres[:, None] + patches.sides[:, None, None] * CORNERS).reshape(-1, 2))
        per_corner = math.ceil(_PER_CORNER * self.size)
        lists = [
            self._index.nearest(centres, self.size)[0],
            self._index.nearest(corners, per_corner)[0].reshape(-1, len(CORNERS) * per_corner),
            *(kept[index.nearest(centres, min(_PER_SCALE, len(kept)))[0]] for kept, index in self._thinned),
        ]
        return patches._replace(centres=centres), _without_repeats(np.hstack(lists))

    @cached_property
    def _lattice(self) -> tuple[Floats, float, float]:
        """The patches' origin, their usual side, and the span of the samples in such sides."""
        unit, low, high = _USUAL_PATCH * self._reach, self._coords.min(axis=0), self._coords.max(axis=0)
        origin = (low + high) / 2 + unit * _ODD_OFFSET
        return origin, unit, 2 * np.abs(stretched(self._coords - origin, self._metric)).max() / unit

    def _plain(self, targets: Floats, hide: Floats | None) -> Ints:
        found, _ = self._index.nearest(targets, min(self.size, MAX_NEIGHBOURS + 1), self._settings.max_distance, hide)
        if (found[:, MAX_NEIGHBOURS:] >= 0).any():
            raise InputError(
                f"A moving neighbourhood holds more than {MAX_NEIGHBOURS:,} samples, which is the limit; "
                "set neighbours to a number such as 32."
            )
        return found


def _without_repeats(lists: Ints) -> Ints:
    """Each row's first sample, then its others in order, with −1 in place of any repeat."""
    first, others = lists[:, :1], np.sort(lists, axis=1)
    return np.hstack([first, np.where((others == first) | (np.diff(others, prepend=-1) == 0), -1, others)])


def thin(coords: Floats, cell: float) -> Ints:
    """In each occupied cell of a grid, the point nearest the centre."""
    position = (coords - coords.min(axis=0)) / cell + _ODD_OFFSET
    column, row = np.floor(position).astype(np.int64).T
    key = column * (row.max() + 1) + row
    order = np.argsort(key + ((position % 1 - 0.5) ** 2).sum(axis=1), kind="stable")
    return np.sort(order[np.diff(key[order], prepend=-1) > 0])


@kernel
def join_search(
    found: Ints, squared: Floats, kept: Ints, radius: float, neighbours: Ints, fades: Floats, sizes: Ints
) -> None:
    """Add one search to each target's list. The last sample found marks the edge, where the fade is infinite.

    Noise that grows without bound toward the edge makes the map continuous, as in Rivoirard and Romary's
    "Continuity for kriging with moving neighborhood".
    """
    for target in range(len(found)):
        nearest, edge = np.sqrt(squared[target, 0]), min(np.sqrt(squared[target, -1]), radius)
        earlier = sizes[target]
        for rank in range(found.shape[1] - 1):
            if found[target, rank] < 0:
                break
            sample = kept[found[target, rank]] if len(kept) else found[target, rank]
            if sample < 0:
                continue
            way = (np.sqrt(squared[target, rank]) - nearest) / (edge - nearest)
            fade = 0.0 if not way > _FADE_FROM else min(_FADE_STRENGTH * ((way - _FADE_FROM) / (1 - way)) ** 2, ABSENT)
            slot = sizes[target]
            for other in range(earlier):
                slot = other if neighbours[target, other] == sample else slot
            if slot == sizes[target]:
                neighbours[target, slot], fades[target, slot] = sample, fade
                sizes[target] += 1
            fades[target, slot] = min(fades[target, slot], fade)
