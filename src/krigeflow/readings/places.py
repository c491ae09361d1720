"""Places: positions, with their coordinates on any further axes and their covariates, each under its own name."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints

TIME = "time"  # in days since 1970
DEPTH = "depth"  # positive downward

Axes = dict[str, Floats]


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    coords: Floats  # the position: x and y
    covariates: Floats  # a column for each; often none
    axes: Axes = field(default_factory=dict)

    @staticmethod
    def at(coords: Floats, covariates: Floats | None = None) -> "Places":
        return Places(coords=coords, covariates=np.empty((len(coords), 0)) if covariates is None else covariates)

    def __len__(self) -> int:
        return len(self.coords)

    def take(self, which: Ints | Bools | slice) -> Self:
        taken: dict[str, Any] = {"axes": {name: values[which] for name, values in self.axes.items()}}
        for name in (each.name for each in fields(self)):
            if isinstance(column := getattr(self, name), np.ndarray):
                taken[name] = column[which]
        return replace(self, **taken)

    def placed(self, at: Mapping[str, float]) -> Self:
        """All at one point of each named axis, as on one date, unless they have their own coordinates on it."""
        return replace(self, axes={name: np.full(len(self), value) for name, value in at.items()} | self.axes)
