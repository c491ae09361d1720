"""Places: positions, with their coordinates on any further axes and their covariates, each under its own name."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints, group_means, group_starts
from krigeflow.observations.observation import Observation
from krigeflow.readings.depths import ONE_HORIZON, Horizons
from krigeflow.readings.rounds import ONE_ROUND, Rounds

TIME = "time"  # in days since 1970
DEPTH = "depth"  # positive downward

Axes = dict[str, Floats]


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    coords: Floats  # the position: x and y
    covariates: Floats  # a column for each; often none. NaN where one has no value
    classes: tuple[int, ...] = ()  # the columns that hold the codes of classes
    dated: tuple[int, ...] = ()  # and those that change with the date
    axes: Axes = field(default_factory=dict)
    rounds: Rounds = ONE_ROUND
    horizons: Horizons = ONE_HORIZON

    @staticmethod
    def at(coords: Floats, covariates: Floats | None = None, classes: tuple[int, ...] = ()) -> "Places":
        covariates = np.empty((len(coords), 0)) if covariates is None else covariates
        return Places(coords=coords, covariates=covariates, classes=classes)

    def __len__(self) -> int:
        return len(self.coords)

    def take(self, which: Ints | Bools | slice) -> Self:
        taken: dict[str, Any] = {"axes": {name: values[which] for name, values in self.axes.items()}}
        for name in (each.name for each in fields(self)):
            if isinstance(column := getattr(self, name), np.ndarray):
                taken[name] = column[which]
            elif isinstance(column, Observation):
                taken[name] = column.take(which)
        return replace(self, **taken)

    def mean_covariates(self, group: Ints, weights: Floats | None = None) -> Floats:
        """Of each run of one label. Classes cannot be averaged, so its first place gives them."""
        means = group_means(self.covariates, group, weights)
        means[:, self.classes] = self.covariates[group_starts(group)][:, self.classes]
        return means

    def placed(self, at: Mapping[str, float]) -> Self:
        """All at one point of each named axis, as on one date, unless they have their own coordinates on it."""
        return replace(self, axes={name: np.full(len(self), value) for name, value in at.items()} | self.axes)

    @cached_property
    def round(self) -> Ints:
        return self.rounds.numbers(self.axes.get(TIME, np.zeros(len(self))))

    @cached_property
    def horizon(self) -> Ints:
        return self.horizons.numbers(self.axes[DEPTH]) if DEPTH in self.axes else np.zeros(len(self), np.int64)

    @cached_property
    def slice_number(self) -> Ints:
        """A slice is one horizon in one round: what a single map shows. They count up by round, then by horizon."""
        return self.round * len(self.horizons) + self.horizon

    @property
    def slices(self) -> int:
        return len(self.rounds) * len(self.horizons)

    def slice_levels(self, values: Floats) -> Floats:
        """How far the mean value of each slice lies from that of the first place's."""
        sums, counts = (np.bincount(self.slice_number, each, self.slices) for each in (values, None))
        means = np.where(counts > 0, sums / counts.clip(1), values.mean())
        return np.asarray(means - means[self.slice_number[0]])
