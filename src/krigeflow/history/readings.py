"""Every site's readings through time, and those that are known on a date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.neighbours.neighbourhood import join_search
from krigeflow.neighbours.search import Index
from krigeflow.readings.rounds import Rounds
from krigeflow.readings.samples import Samples

ROUNDS_TO_LEARN = 3  # with fewer, only each site's newest reading is used

# How many of the nearest sites give their newest reading, the one before, and so on. A target on a site looks further
# back, to tell that site's own level from the noise.
_FOR_A_CELL = (16, 12, 8)
_FOR_A_SITE = (12, 8, 6, 6, 4, 4, 3, 3, 1, 1)
_RECENT = 24  # sites; a smaller round is filled up with those that were read last


@dataclass(frozen=True, eq=False)
class History:
    sites: Floats
    visits: Samples  # the mean of a site's readings at one time; by site, then by time. Its coords are x, y and time
    site: Ints  # of each visit
    rounds: Rounds

    @classmethod
    def of(cls, sites: Floats, site: Ints, times: Floats, values: Floats, rounds: Rounds) -> "History":
        order = np.lexsort((times, site))
        site, times, values = site[order], times[order], values[order]
        first = np.flatnonzero(np.append(True, (np.diff(site) != 0) | (np.diff(times) != 0)))
        counts = np.diff(first, append=len(site)).astype(float)
        coords = np.column_stack([sites[site[first]], times[first]])
        return cls(
            sites, Samples(coords, np.add.reduceat(values, first) / counts, counts, 0 * counts), site[first], rounds
        )

    @cached_property
    def round(self) -> Ints:
        return self.rounds.numbers(self.visits.coords[:, 2])

    @cached_property
    def _keys(self) -> Ints:
        return self.site * len(self.rounds) + self.round

    def visit_in(self, sites: Ints, rounds: Ints) -> Ints:
        """Each site's visit in a round; −1 if it had none."""
        found = np.searchsorted(self._keys, keys := sites * len(self.rounds) + rounds).clip(max=len(self.site) - 1)
        return np.where(self._keys[found] == keys, found, -1)

    def up_to(self, last: int, missed: Ints | None = None, newest_only: bool = False) -> "Snapshot":
        """What is known at the end of a round; at the `missed` sites, only up to the round before."""
        sites, depth = np.arange(len(self.sites)), 1 if newest_only else len(_FOR_A_SITE)
        own_last = last if missed is None else last - np.isin(sites, missed)
        past = np.searchsorted(self._keys, sites * len(self.rounds) + own_last, side="right")[:, None] - 1
        past = past - np.arange(depth)
        past = np.where(past >= np.searchsorted(self.site, sites)[:, None], past, -1)
        past = past[past[:, 0] >= 0]
        origin, times = past[past >= 0], self.visits.coords[past[:, 0], 2]
        enough = np.sort(times)[-_RECENT:][:1]
        return Snapshot(
            visits=self.visits.take(origin),
            origin=origin,
            past=np.where(past >= 0, np.cumsum(past >= 0).reshape(past.shape) - 1, -1),
            recent=times >= np.minimum(self.rounds.starts[last], enough),
        )


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The last few visits to each site that has had one."""

    visits: Samples
    origin: Ints  # their indices in the history
    past: Ints  # a row for each site: its newest visit first, padded with −1
    recent: Bools  # the sites of the newest round

    @cached_property
    def newest(self) -> Samples:
        """At each site, with x and y alone."""
        visits = self.visits.take(self.past[:, 0])
        return Samples(visits.coords[:, :2].copy(), visits.values, visits.counts, visits.scatter)

    @cached_property
    def index(self) -> Index:
        return Index(self.newest.coords)

    @cached_property
    def _recent_index(self) -> Index:
        return self.index if self.recent.all() else Index(self.newest.coords[self.recent])

    def neighbours(
        self, targets: Floats, count: int, radius: float | None, hide: Floats | None, on_sites: bool, share: float = 1.0
    ) -> tuple[Ints, Floats]:
        """The `count` nearest visits of the newest round, and the last few at the nearest sites, with their fades."""
        earlier = [round(share * k) for k in (_FOR_A_SITE if on_sites else _FOR_A_CELL)[: self.past.shape[1]]]
        neighbours = np.full((len(targets), count + sum(earlier)), -1)
        fades, sizes = np.zeros(neighbours.shape), np.zeros(len(targets), np.int64)
        recent = self._recent_index.nearest(targets, count + 1, radius, hide)
        join_search(*recent, self.past[self.recent, 0], radius or np.inf, neighbours, fades, sizes)
        found, squared = self.index.nearest(targets, earlier[0] + 1, radius, hide)
        for depth, k in enumerate(earlier):
            search = found[:, : k + 1].copy(), squared[:, : k + 1].copy()
            join_search(*search, self.past[:, depth].copy(), radius or np.inf, neighbours, fades, sizes)
        return neighbours, fades
