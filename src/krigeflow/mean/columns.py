"""Covariates as standardised columns: one for an amount, and a 0/1 column for each class."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.neighbours.search import Index
from krigeflow.neighbours.smoothing import moving_average
from krigeflow.readings.places import Places

_SKEWED = 2.0
_REACH = 2.0  # spans of the samples' values: an amount is held so far beyond them, since a slope would give any height
_AROUND = 6  # sites, whose covariate stands in where it has no value
_MOST_CLASSES = 100  # the commonest; the others count as classes that no sample lies in


@dataclass(frozen=True, eq=False)
class Amount:
    limits: tuple[float, float]
    knee: tuple[float, float] | None  # a skewed one's median and usual spread, beyond which an arcsinh flattens it
    centre: float = 0.0
    unit: float = 1.0

    @classmethod
    def of(cls, values: Floats) -> "Amount":
        low, median, high = np.quantile(values, [0, 0.5, 1])
        skewness = np.mean(((values - values.mean()) / values.std()) ** 3)
        knee = (median, np.abs(values - median).mean()) if abs(skewness) > _SKEWED else None
        limits = low - _REACH * (high - low), high + _REACH * (high - low)
        flattened = cls(limits, knee)(values)
        return cls(limits, knee, flattened.mean(), flattened.std())

    def __call__(self, values: Floats) -> Floats:
        values = values.clip(*self.limits)
        values = values if self.knee is None else np.arcsinh((values - self.knee[0]) / self.knee[1])
        return np.asarray((values[:, None] - self.centre) / self.unit)


@dataclass(frozen=True, eq=False)
class Classes:
    codes: Floats
    shares: Floats

    @classmethod
    def of(cls, values: Floats) -> "Classes":
        codes, counts = np.unique(values, return_counts=True)
        kept = np.sort(np.argsort(-counts, kind="stable")[:_MOST_CLASSES])
        return cls(codes[kept], counts[kept] / len(values))

    def __call__(self, values: Floats) -> Floats:
        return np.asarray((values[:, None] == self.codes) - self.shares)


@dataclass(frozen=True, eq=False)
class Columns:
    sites: Places
    kinds: dict[int, Amount | Classes]  # by the covariate's number; without those that do not vary among the sites

    @classmethod
    def of(cls, sites: Places) -> "Columns":
        known = {number: values[~np.isnan(values)] for number, values in enumerate(sites.covariates.T)}
        varying = {number: values for number, values in known.items() if len(values) and np.ptp(values)}
        varying = {number: values for number, values in varying.items() if number not in sites.dated}
        return cls(sites, {n: (Classes if n in sites.classes else Amount).of(values) for n, values in varying.items()})

    @cached_property
    def owners(self) -> Ints:
        """Of each column: its covariate's place among the `kinds`."""
        return np.repeat(np.arange(len(self.kinds)), [kind(np.zeros(1)).size for kind in self.kinds.values()] or 0)

    def __call__(self, places: Places) -> Floats:
        """Where a covariate has no value, it is taken to be as at the sites around."""
        found = [kind(places.covariates[:, number]) for number, kind in self.kinds.items()]
        for number, own, lacking in zip(self.kinds, found, self.lacking(places).T, strict=True):
            if lacking.any():
                own[lacking] = self.from_around(number, places.coords[lacking])
        return np.hstack([np.empty((len(places), 0)), *found])

    def from_around(self, number: int, targets: Floats, buffer: Floats | None = None) -> Floats:
        known = ~np.isnan(values := self.sites.covariates[:, number])
        columns = self.kinds[number](values[known])
        return np.nan_to_num(moving_average(Index(self.sites.coords[known]), columns, targets, _AROUND, buffer))

    def lacking(self, places: Places) -> Bools:
        """A column for each of the `kinds`."""
        return np.asarray(np.isnan(places.covariates[:, list(self.kinds)]))

    def unsampled(self, places: Places) -> Bools:
        """Likewise: whether a place lies in a class that no site does."""
        found = ~self.lacking(places)
        for own, (number, kind) in zip(found.T, self.kinds.items(), strict=True):
            own &= isinstance(kind, Classes) and ~np.isin(places.covariates[:, number], kind.codes)
        return found
