"""Which samples krige a target.

A patch holds about five samples. By default it is kriged from the 32 nearest its centre, the 16 nearest each corner,
and up to 24 distant ones that carry the map across gaps. In time it takes the nearest readings of the round, and up to
three from each of the 16 nearest sites; a target on a site takes that site's last ten.
"""

import math
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from krigeflow.arrays import Floats, Ints
from krigeflow.covariance.anisotropy import stretch, to_vector
from krigeflow.covariance.packed import TINY
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.shapes import SHAPES
from krigeflow.errors import InputError
from krigeflow.geometry import extent, spacing
from krigeflow.neighbours.fades import UNUSED, join_search
from krigeflow.neighbours.patches import CORNERS, Patches, cover
from krigeflow.neighbours.search import NUDGE, Index, stretched
from krigeflow.neighbours.visits import Visits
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
# Of each of up to three secondary variables: its samples nearest the target, and those at its nearest samples' sites.
_SECONDARY_NEAR, _SECONDARY_BESIDE, _SECONDARY_IN_FULL = 12, 12, 3
_SPARSE = 2  # with so many times as many sites as the slice has, they set the size of the patches
_IN_A_PATCH = 2  # times as many of them
_ODD_OFFSET = 1 / np.array([np.pi, np.e])  # keeps a regular survey off a grid's borders, where rounding would decide

Search = tuple[
    Index, list[tuple[Ints, int]]
]  # the samples that its points stand for, and how many of the nearest count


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
    """The nearest samples of the slice, and further ones: the sites' other samples, or else distant ones; and those of
    any secondary variables."""

    def __init__(
        self, visits: Visits, settings: NeighbourhoodSettings, covariance: Covariance | None, nudge: float = NUDGE
    ) -> None:
        self._visits, self._settings, self._covariance, self._nudge = visits, settings, covariance, nudge
        self._coords = visits.recent_coords
        self.size = min(settings.neighbours or len(self._coords), len(self._coords))
        self._others = visits.others(settings.neighbours)
        wanted = settings.patches and settings.seamless and settings.max_distance is None and not visits.when.on_sites
        self.has_patches = wanted and _FEWEST_IN_A_PATCH <= self.size + len(self._others) <= MAX_NEIGHBOURS

    @cached_property
    def _reach(self) -> float:
        return spacing(self._coords, self.size) or 1.0

    @cached_property
    def _metric(self) -> Floats | None:
        """Most of the anisotropy that the covariance has at the neighbourhood's scale."""
        if not self._settings.seamless or self._settings.max_distance or self._covariance is None:
            return None
        if self._others and self.size == len(self._coords):  # every site of the round is a neighbour anyway
            return None
        shares, ellipses = [], []
        for sill, part in self._covariance.structures:
            diagonal = self._reach / 2 / part.range * np.hypot([1.0], 1 / part.ratio) / math.sqrt(2)
            shares.append(sill * SHAPES[part.model].curve(diagonal, part.kappa or 0.0).item() + TINY)
            ellipses.append(to_vector(1, part.ratio, part.angle))
        return stretch(_SEARCH_ANISOTROPY * np.average(ellipses, axis=0, weights=shares))

    @cached_property
    def _index(self) -> Index:
        return Index(self._coords, self._metric, self._nudge)

    @cached_property
    def _of_secondary_variables(self) -> list[Search]:
        """Beside a sample, a secondary one tells what of its value is shared; near the target, what is new there."""
        secondary = self._visits.secondary
        share = min(math.sqrt(_SECONDARY_IN_FULL / max(len(secondary), 1)), 1) * min(self.size / _SECONDARY_NEAR, 1)
        near, beside = (math.ceil(share * count) for count in (_SECONDARY_NEAR, _SECONDARY_BESIDE))
        searches: list[Search] = []
        for offset, visits in secondary:
            index, recent = Index(visits.recent_coords, self._metric), offset + visits.recent
            partners = recent[index.nearest(self._coords, 1)[0][:, 0]]
            searches += [(index, [(recent, near)]), (self._index, [(partners, beside)])]
        return searches

    @cached_property
    def _further(self) -> list[Search]:
        if self._others:
            coords = self._visits.site_coords
            return [(self._index if len(coords) == len(self._coords) else Index(coords, self._metric), self._others)]
        copies: list[Search] = []  # ever sparser: a sample in each cell of a grid
        kept, cell = np.arange(len(self._coords)), _FIRST_CELL * self._reach
        growth = max(_LEAST_GROWTH, (extent(self._coords) / _CELLS_ACROSS / cell) ** (1 / _SCALES))
        while len(copies) < _SCALES and len(kept) > 2 * _PER_SCALE:
            kept = kept[thin(self._coords[kept], cell)]
            copies.append((Index(self._coords[kept], self._metric), [(self._visits.recent[kept], _PER_SCALE)]))
            cell *= growth
        return copies

    def around(self, targets: Floats, buffer: Floats | None = None) -> tuple[Ints, Floats]:
        """The neighbours and their fades, as `krige_moving` takes them."""
        radius = self._settings.max_distance
        takes_all = self.size >= min(len(self._coords), MAX_NEIGHBOURS)
        if self._visits.are_all and (takes_all or not self._settings.seamless):
            return self._plain(targets, buffer), UNUSED
        searches = [(self._index, [(self._visits.recent, self.size)]), *self._further, *self._of_secondary_variables]
        neighbours = np.full((len(targets), sum(count for _, lists in searches for _, count in lists)), -1)
        fades, sizes = np.zeros(neighbours.shape), np.zeros(len(targets), np.int64)
        for index, lists in searches:
            found, squared = index.nearest(targets, max(count for _, count in lists) + 1, radius, buffer)
            for samples, count in lists:
                search = found[:, : count + 1].copy(), squared[:, : count + 1].copy()
                join_search(*search, samples, radius or np.inf, neighbours, fades, sizes)
        return neighbours, fades

    def patches(self, targets: Floats) -> tuple[Patches, Ints]:
        """The patches that hold the targets, and the samples of each, as `krige_shared` takes them."""
        origin, unit, span = self._lattice
        metric = np.eye(2) if self._metric is None else self._metric
        back = unit * np.linalg.inv(metric)
        secondary = [(index, [(samples, _IN_A_PATCH * k)]) for index, [(samples, k)] in self._of_secondary_variables]
        denser = secondary[::2]
        if self._others and len(self._visits.site_coords) > _SPARSE * len(self._coords):
            denser.append((self._further[0][0], [(self._others[0][0], self.size)]))

        def in_plane(points: Floats) -> Floats:
            return np.asarray(origin + stretched(points, back))

        def distances_at(centres: Floats) -> Floats:
            """The nearest sample's and the farthest's, of the samples that are densest there."""
            searches = [(self._index, self.size), *((index, lists[0][1]) for index, lists in denser)]
            found = np.array([index.nearest(in_plane(centres), k)[1][:, [0, -1]] for index, k in searches])
            return np.asarray(np.sqrt(found[found[:, :, 1].argmin(axis=0), np.arange(len(centres))]) / unit)

        patches = cover(stretched(targets - origin, metric / unit), span, distances_at)
        centres = in_plane(patches.centres)
        corners = in_plane((patches.centres[:, None] + patches.sides[:, None, None] * CORNERS).reshape(-1, 2))
        per_corner = math.ceil(_PER_CORNER * self.size)
        near = self._index.nearest(centres, self.size)[0], self._index.nearest(corners, per_corner)[0]
        lists = [self._visits.recent[each.reshape(len(centres), -1)] for each in near]
        for index, further in self._further + secondary[1::2] + denser:
            found = index.nearest(centres, max(count for _, count in further))[0]
            lists += [np.where(found < 0, -1, samples[found])[:, :count] for samples, count in further]
        return patches._replace(centres=centres), _without_repeats(np.hstack(lists))

    @cached_property
    def _lattice(self) -> tuple[Floats, float, float]:
        """The patches' origin, their usual side, and the span of the samples in such sides."""
        unit, low, high = _USUAL_PATCH * self._reach, self._coords.min(axis=0), self._coords.max(axis=0)
        origin = (low + high) / 2 + unit * _ODD_OFFSET
        return origin, unit, 2 * np.abs(stretched(self._coords - origin, self._metric)).max() / unit

    def _plain(self, targets: Floats, buffer: Floats | None) -> Ints:
        found, _ = self._index.nearest(targets, min(self.size, MAX_NEIGHBOURS + 1), self._settings.max_distance, buffer)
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
