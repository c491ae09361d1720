"""Readings: what was measured of one variable, with an entry for each measurement."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from krigeflow.arrays import Bools, Dates, Floats, Ints, group_means, group_starts
from krigeflow.observations.counted import Counted
from krigeflow.observations.normal import Normal
from krigeflow.observations.observation import Observation
from krigeflow.readings.depths import Horizons
from krigeflow.readings.places import DEPTH, TIME, Places
from krigeflow.readings.rounds import Rounds, as_days
from krigeflow.readings.samples import Samples
from krigeflow.readings.sites import NO_DATE, SAME_SITE, join_near, not_copies


@dataclass(frozen=True, eq=False, kw_only=True)
class Readings(Places):
    """In the caller's order, each as a site of its own, until they are `arranged`."""

    observation: Observation
    dates: Dates | None  # they also tell equal readings from copies of a row
    site: Ints  # counts up from 0
    origin: Ints  # each one's index in the caller's arrays
    unrastered: tuple[float, ...] = ()  # the times to be mapped at which a dated covariate has no raster

    @classmethod
    def of(
        cls, places: Places, observation: Observation, dates: Dates | None = None, depths: Floats | None = None
    ) -> Self:
        numbers, axes = np.arange(len(places)), {} if depths is None else {DEPTH: depths}
        located = {name: getattr(places, name) for name in ("coords", "covariates", "classes", "dated")}
        return cls(**located, site=numbers, origin=numbers, axes=axes, observation=observation, dates=dates)

    @classmethod
    def plain(cls, coords: Floats, values: Floats) -> Self:
        """Numbers at positions, arranged."""
        return cls.of(Places.at(coords), Normal.of(values)).arranged(closeness=0.0)

    @property
    def values(self) -> Floats:
        return self.observation.values

    @property
    def depths(self) -> Floats | None:
        return self.axes.get(DEPTH)

    def arranged(self, closeness: float = SAME_SITE) -> Self:
        """In order of site, then of slice, and without copies. They share a site if within `closeness` × the usual
        spacing. Readings that all have one depth lose that axis."""
        when = np.full(len(self), NO_DATE) if self.dates is None else self.dates.view(np.int64)
        ties, below = (*self.covariates.T, *vars(self.observation).values()), [*self.axes.values()]
        order = np.lexsort((*ties, self.values, when, *below, *self.coords.T[::-1]))
        moved = np.append(True, np.diff(self.coords[order], axis=0).any(axis=1))
        elsewhere = np.any([moved, *(np.diff(each[order], prepend=np.nan) != 0 for each in below)], axis=0)
        if isinstance(self.observation, Counted):
            kept = not_copies(elsewhere, (self.values + 1j * self.observation.sizes)[order], when[order], True)
        else:
            kept = not_copies(elsewhere, self.values[order], when[order])
        order, moved = order[kept], moved[kept]
        site = join_near(self.coords[order[moved]], closeness)[np.cumsum(moved) - 1]
        by_site = np.lexsort((when[order], *(each[order] for each in below), site))
        found = replace(self.take(order[by_site]), site=site[by_site])
        found = replace(found, observation=found.observation.with_stand_ins(found.site))
        if found.depths is None or not np.ptp(found.depths):
            return replace(found, axes={})
        return replace(found, horizons=Horizons.of(found.site, found.depths))

    def in_time(self, rounds: Rounds) -> Self:
        """With the axis of time. A single round has none, and keeps the newest readings of each site and depth."""
        assert self.dates is not None
        times = as_days(self.dates)
        if len(rounds) > 1:
            dated = replace(self, axes=self.axes | {TIME: times}, rounds=rounds)
            return dated.take(np.lexsort((dated.slice_number, dated.site))) if self.axes else dated
        point = self.visit
        return self.take(times == np.maximum.reduceat(times, group_starts(point))[point])

    def over_a_period(self) -> Self:
        """A site and depth that was read on several dates gets their mean, in the place of its highest reading."""
        if self.dates is None:
            return self
        point, when = self.visit, self.dates.view(np.int64)
        first = group_starts(point)
        averaged = (np.maximum.reduceat(when, first) > np.minimum.reduceat(when, first))[point]
        if not averaged.any():
            return self
        group = np.cumsum(~averaged | (np.diff(point, prepend=-1) > 0)) - 1
        return replace(
            self.take(np.lexsort((-self.values, group))[group_starts(group)]),
            observation=self.observation.averaged(group),
            coords=group_means(self.coords, group),
            covariates=self.mean_covariates(group),
        )

    @property
    def sites(self) -> int:
        return int(self.site[-1]) + 1

    def take(self, which: Ints | Bools | slice) -> Self:
        """Some of them, in their order."""
        return replace(super().take(which), site=np.cumsum(np.diff(self.site[which], prepend=-1) > 0) - 1)

    def sites_at(self, targets: Floats) -> tuple[Bools, Ints]:
        """Which targets lie exactly on a reading, and the site of each of those."""
        # Complex numbers sort by x, then y, so one binary search finds them.
        rows, spots = self.coords.view(complex).ravel(), targets.view(complex).ravel()
        order = np.argsort(rows)
        match = order[np.minimum(np.searchsorted(rows[order], spots), len(rows) - 1)]
        on_row = rows[match] == spots
        return on_row, self.site[match[on_row]]

    @property
    def visit(self) -> Ints:
        """Counts up from 0. The readings of one visit agree in their site and on every axis."""
        return np.append(0, np.diff([self.site, *self.axes.values()]).any(axis=0)).cumsum()

    @property
    def site_coords(self) -> Floats:
        return group_means(self.coords, self.site)

    def merged(self) -> Samples:
        """The mean of each visit."""
        visit = self.visit
        first, pooled, counts = group_starts(visit), self.observation.pooled(visit), np.bincount(visit).astype(float)
        if isinstance(pooled, Counted):  # they add up to one count, with one nugget
            counts = np.ones(len(counts))
        # What the readings' own errors explain of their scatter says nothing of the nugget.
        scatter = np.bincount(visit, (self.values - pooled.values[visit]) ** 2 - self.observation.noise)
        return Samples(
            coords=self.site_coords[self.site[first]],
            covariates=self.mean_covariates(visit),
            classes=self.classes,
            dated=self.dated if TIME in self.axes else (),
            axes={name: values[first] for name, values in self.axes.items()},
            rounds=self.rounds,
            horizons=self.horizons,
            values=pooled.values,
            counts=counts,
            scatter=np.maximum(scatter + counts * pooled.noise, 0) * (counts > 1),
            noise=pooled.noise,
            observation=pooled if pooled.inexact.any() else None,
        )
