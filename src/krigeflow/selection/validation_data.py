"""What the candidate recipes are scored on."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Ints
from krigeflow.model.bounds import Bounds
from krigeflow.model.stages import ExaminedSurvey
from krigeflow.selection.folds import Fold
from krigeflow.selection.scorer import Scorer
from krigeflow.selection.scores import Logarithms


@dataclass(frozen=True, eq=False)
class ValidationData:
    survey: ExaminedSurvey
    folds: tuple[Fold, ...]
    calibrate: bool
    non_negative: bool
    physical_bounds: Bounds

    def scorer(self, outlier_rule: str) -> Scorer:
        rows = self.survey.rows
        included = ~np.isin(rows.origin, self.survey.flagged[outlier_rule])
        return Scorer(
            [rows.intervals.take(fold.scored) for fold in self.folds],
            [included[fold.scored] for fold in self.folds],
            self.calibrate,
            Bounds.of(rows.intervals.take(included), self.non_negative).within(self.physical_bounds),
            rows.site[self.scored],
            Logarithms(rows.intervals.floor) if self.survey.spans_decades else None,
        )

    @property
    def scored(self) -> Ints:
        return np.concatenate([fold.scored for fold in self.folds])
