"""The readings that validation held out, with what the final model predicted for them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.observations.observation import Observation
from krigeflow.readings.record import Readings
from krigeflow.selection.scores import Logarithms, Scores


@dataclass(frozen=True, eq=False)
class HeldOut:
    truth: Observation
    origin: Ints  # each one's index in the survey
    table: Floats  # the quantiles of each
    ordinary: Bools  # neither a suspect nor dropped as an outlier
    levels: Floats  # of its slice
    log_levels: Floats
    logarithms: Logarithms | None  # if the readings span decades

    @classmethod
    def of(
        cls, scored: Readings, table: Floats, ordinary: bool, survey: Readings, logarithms: Logarithms | None
    ) -> "HeldOut":
        """Those of the readings that got a prediction. The slices' levels are those of the `survey`."""
        scored, table = scored.take(reached := np.isfinite(table[:, 0])), table[reached]
        scales = survey.values, logarithms(survey.values) if logarithms else survey.values
        levels, log_levels = (survey.slice_levels(each)[scored.slice_number] for each in scales)
        marks = np.full(len(scored), ordinary)
        return cls(scored.observation, scored.origin, table, marks, levels, log_levels, logarithms)

    def __add__(self, other: "HeldOut") -> "HeldOut":
        names = "origin", "table", "ordinary", "levels", "log_levels"
        arrays: dict[str, Any] = {name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in names}
        return replace(self, truth=Observation.joined([self.truth, other.truth]), **arrays)

    def scores(self, only_ordinary: bool = False) -> Scores:
        """In the survey's units."""
        return self._of_the_ordinary if only_ordinary and 0 < self.ordinary.mean() < 1 else self._of_all

    @cached_property
    def _of_all(self) -> Scores:
        return Scores.of(self.truth, self.table, self.levels)

    @cached_property
    def _of_the_ordinary(self) -> Scores:
        rows = self.ordinary
        return Scores.of(self.truth.take(rows), self.table[rows], self.levels[rows])

    def suited(self) -> "HeldOut":
        """On the scale that suits the readings."""
        if self.logarithms is None:
            return self
        logged = {"truth": self.truth.mapped(self.logarithms), "table": self.logarithms(self.table)}
        return replace(self, **logged, levels=self.log_levels, logarithms=None)  # type: ignore[arg-type]
