"""Which of the sites' samples a map may use: those up to the end of its round, the nearest in time and depth first."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints, group_starts
from krigeflow.compiled.jit import kernel
from krigeflow.geometry import spacing
from krigeflow.neighbours.search import Index
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.readings.rounds import ROUNDS_TO_LEARN, YEAR
from krigeflow.readings.samples import Samples
from krigeflow.readings.sites import SAME_SITE

# With 32 neighbours, how many of the nearest sites give their nearest sample, the next, and so on. A target on a
# site looks further, to tell that site's own level from the noise.
_USUAL_NEIGHBOURS = 32
_FOR_A_CELL = (16, 12, 8)
_FOR_A_SITE = (12, 8, 6, 6, 4, 4, 3, 3, 1, 1)
_SEASON_FOR_A_CELL = (6, 6, 4, 2)  # of the samples from this season in earlier years
_SEASON_FOR_A_SITE = (4, 4, 4, 3, 3, 3, 2, 2, 2, 1, 1, 1, 1, 1)
_UP_TO_THEN, _AFTER_THEN = (32, 8), (8,)  # for a change, of the samples around its earlier round
_A_YEAR_OLDER = 2.0  # counts as so many days further from the season
_RECENT = 24  # sites; a smaller slice is filled up with those that were read nearest to it


@dataclass(frozen=True)
class Slice:
    last: int | None = None  # the round; the newest unless given
    on_sites: bool = False  # whether every target is a site, whose own other samples then count
    missed: tuple[int, ...] = ()  # sites whose samples of this slice are not known
    since: int | None = None  # an earlier round, which the same samples are to map too
    horizon: int = 0
    time: float | None = None  # of the targets, if the season matters; the end of the round unless given

    @classmethod
    def of_slice(cls, samples: Samples, number: int, on_sites: bool = False, missed: tuple[int, ...] = ()) -> "Slice":
        last, horizon = divmod(number, len(samples.horizons))
        return cls(last, on_sites, missed, horizon=horizon)


NEWEST = Slice()


class Visits:
    """`recent`, `past` and `others` hold indices into the samples. A site counts once it has had a visit."""

    def __init__(self, samples: Samples, when: Slice = NEWEST) -> None:
        self.samples, self.when = samples, when
        self.are_some, self.are_all = bool(samples.axes), not (samples.axes or samples.secondary)
        if not self.are_some:
            self._nearest = np.arange(len(samples))
            self._is_recent: Bools | slice = slice(None)
            return
        self._last = len(samples.rounds) - 1 if when.last is None else when.last
        inside = samples.slice_number == self._last * len(samples.horizons) + when.horizon
        self._gaps = np.where(samples.round <= self._last, 0.0, np.inf)  # in horizons, of the samples that are known
        if when.missed:
            self._gaps[inside & np.isin(samples.site, when.missed)] = np.inf
        if DEPTH in samples.axes:
            self._gaps += np.abs(samples.horizons.positions(samples.axes[DEPTH]) - when.horizon)
        apart = self._gaps + np.abs(self._ages(self._last))
        count = 1 if len(samples.rounds) < ROUNDS_TO_LEARN and DEPTH not in samples.axes else len(_FOR_A_SITE)
        ranked = _ranked(apart, group_starts(samples.site), count)
        self._is_known, self._past = ranked[:, 0] >= 0, ranked[ranked[:, 0] >= 0]
        self._nearest = self._past[:, 0].copy()
        farthest = np.sort(apart[self._nearest])[:_RECENT][-1:]
        self._is_recent = inside[self._nearest] | (apart[self._nearest] <= farthest)

    def _ages(self, number: int) -> Floats | float:
        """At the end of a round, in the usual times between two visits."""
        samples = self.samples
        return (
            (samples.rounds.ends[number] - samples.axes[TIME]) / samples.rounds.interval if TIME in samples.axes else 0
        )

    @cached_property
    def recent(self) -> Ints:
        """The nearest sample of each site in the slice."""
        return self._nearest[self._is_recent]

    @cached_property
    def site_coords(self) -> Floats:
        return self.samples.coords[self._nearest] if self.are_some else self.samples.coords

    @property
    def recent_coords(self) -> Floats:
        return self.site_coords[self._is_recent]

    @cached_property
    def index(self) -> Index:
        """Of the `site_coords`."""
        return Index(self.site_coords)

    @cached_property
    def secondary(self) -> list[tuple[int, "Visits"]]:
        """Of each secondary variable that is known by then, after the number of its first sample."""
        when, samples = replace(self.when, missed=()), self.samples
        found = [(offset, Visits(each, when)) for offset, each in zip(samples.offsets, samples.secondary, strict=True)]
        return [(offset, each) for offset, each in found if len(each.site_coords)]

    def sites_at(self, targets: Floats) -> Ints:
        """The row of `site_coords` that each target lies on, or −1."""
        return self.index.nearest(targets, 1, self._same_site)[0][:, 0]

    @cached_property
    def _same_site(self) -> float:
        return SAME_SITE * spacing(self.site_coords, 4)

    def snapped(self, targets: Floats) -> Floats:
        """Targets that are sites lie exactly on them, so that they share all of the sites' own parts."""
        if not self.when.on_sites:
            return targets
        site = self.sites_at(targets)
        return np.where(site[:, None] < 0, targets, self.site_coords[site])

    @property
    def past(self) -> Ints:
        """A row for each site: its few samples that are nearest to the slice, padded with −1."""
        return self._past if self.are_some else self._nearest[:, None]

    def others(self, neighbours: int | None) -> list[tuple[Ints, int]]:
        """Lists of a sample of each site or −1, each with the number of nearest sites that it is to be taken from."""
        if not self.are_some:
            return []
        when, rounds = self.when, self.samples.rounds
        lists = list(zip(self._past.T.copy(), _FOR_A_SITE if when.on_sites else _FOR_A_CELL, strict=False))
        if rounds.seasonal:
            counts = _SEASON_FOR_A_SITE if when.on_sites else _SEASON_FOR_A_CELL
            lists += self._in_season(rounds.ends[self._last] if when.time is None else when.time, counts)
        if when.since is not None:
            ages, is_later = np.abs(self._ages(when.since)), self.samples.round > when.since
            lists += self._lists(ages + is_later * np.max(ages), _UP_TO_THEN)
            lists += self._lists(np.where(is_later, ages, np.inf), _AFTER_THEN)
        share = min((neighbours or _USUAL_NEIGHBOURS) / _USUAL_NEIGHBOURS, 1)
        return [(visits, max(round(share * count), 1)) for visits, count in lists]

    def _in_season(self, time: float, counts: tuple[int, ...]) -> list[tuple[Ints, int]]:
        years = (time - self.samples.axes[TIME]) / YEAR
        days = YEAR * np.abs(years - years.round()) + _A_YEAR_OLDER * years
        return self._lists(np.where(years > 0.5, days / self.samples.rounds.interval, np.inf), counts)

    def _lists(self, apart: Floats, counts: tuple[int, ...]) -> list[tuple[Ints, int]]:
        ranked = _ranked(apart + self._gaps, group_starts(self.samples.site), len(counts))
        return list(zip(ranked[self._is_known].T.copy(), counts, strict=True))


@kernel
def _ranked(apart: Floats, starts: Ints, count: int) -> Ints:
    """For each run of samples, the `count` that are least far apart, padded with −1. One at infinity never counts."""
    ranked, least = np.full((len(starts), count), -1), np.empty(count)
    for site, start in enumerate(starts):
        least[:] = np.inf
        for sample in range((starts[site + 1] if site + 1 < len(starts) else len(apart)) - 1, start - 1, -1):
            rank = count
            while rank and apart[sample] < least[rank - 1]:
                rank -= 1
                if rank + 1 < count:
                    least[rank + 1], ranked[site, rank + 1] = least[rank], ranked[site, rank]
            if rank < count:
                least[rank], ranked[site, rank] = apart[sample], sample
    return ranked
