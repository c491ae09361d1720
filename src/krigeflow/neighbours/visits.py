"""Which of the sites' visits a map may use: those up to the end of its round."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.neighbours.search import Index
from krigeflow.readings.places import TIME
from krigeflow.readings.rounds import ROUNDS_TO_LEARN
from krigeflow.readings.samples import Samples, group_starts

# With 32 neighbours, how many of the nearest sites give their newest visit, the one before, and so on. A target on a
# site looks further back, to tell that site's own level from the noise.
_USUAL_NEIGHBOURS = 32
_FOR_A_CELL = (16, 12, 8)
_FOR_A_SITE = (12, 8, 6, 6, 4, 4, 3, 3, 1, 1)
_FOR_A_CHANGE = {0: 32, -1: 8, 1: 8}  # by the steps from each site's last visit up to the earlier round
_RECENT = 24  # sites; a smaller round is filled up with those that were read last


@dataclass(frozen=True)
class When:
    last: int | None = None  # the round; the newest unless given
    on_sites: bool = False  # whether every target is a site, whose own past then counts
    missed: tuple[int, ...] = ()  # sites that are known only up to the round before
    since: int | None = None  # an earlier round, which the same samples are to map too


NEWEST = When()


class Visits:
    """`recent`, `past` and `others` hold indices into the samples. A site counts once it has had a visit."""

    def __init__(self, samples: Samples, when: When = NEWEST) -> None:
        self.samples, self.when = samples, when
        self.are_some = len(samples.rounds) > 1
        if not self.are_some:
            self._first = self._newest = np.arange(len(samples))
            self._is_recent: Bools | slice = slice(None)
            return
        last, first = len(samples.rounds) - 1 if when.last is None else when.last, group_starts(samples.site)
        sites = np.arange(len(first))
        newest = samples.last_visits(sites, last - np.isin(sites, when.missed))
        self._first, self._newest = first[newest >= 0], newest[newest >= 0]
        times = samples.axes[TIME][self._newest]
        self._is_recent = times >= np.minimum(samples.rounds.starts[last], np.sort(times)[-_RECENT:][:1])

    @cached_property
    def recent(self) -> Ints:
        """The newest visit to each site of the round."""
        return self._newest[self._is_recent]

    @cached_property
    def site_coords(self) -> Floats:
        return self.samples.coords[self._newest] if self.are_some else self.samples.coords

    @property
    def recent_coords(self) -> Floats:
        return self.site_coords[self._is_recent]

    @cached_property
    def index(self) -> Index:
        """Of the `site_coords`."""
        return Index(self.site_coords)

    def snapped(self, targets: Floats) -> Floats:
        """Targets that are sites lie exactly on them, so that they share all of the sites' own parts."""
        return self.site_coords[self.index.nearest(targets, 1)[0][:, 0]] if self.when.on_sites else targets

    @cached_property
    def past(self) -> Ints:
        """A row for each site: its last few visits, the newest first, padded with −1."""
        depth = len(_FOR_A_SITE) if len(self.samples.rounds) >= ROUNDS_TO_LEARN else 1
        past = self._newest[:, None] - np.arange(depth)
        return np.where(past >= self._first[:, None], past, -1)

    def others(self, neighbours: int | None) -> list[tuple[Ints, int]]:
        """Lists of a visit to each site or −1, each with the number of nearest sites that it is to be taken from."""
        if not self.are_some:
            return []
        lists = list(zip(self.past.T.copy(), _FOR_A_SITE if self.when.on_sites else _FOR_A_CELL, strict=False))
        if self.when.since is not None:
            then = self.samples.last_visits(self.samples.site[self._newest], self.when.since)
            lists += [((then + step).clip(self._first, self._newest), k) for step, k in _FOR_A_CHANGE.items()]
        share = min((neighbours or _USUAL_NEIGHBOURS) / _USUAL_NEIGHBOURS, 1)
        return [(visits, max(round(share * count), 1)) for visits, count in lists]
