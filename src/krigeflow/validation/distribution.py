"""The predictive distribution at a set of targets, in the survey's units."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from krigeflow.arrays import Floats
from krigeflow.validation.bounds import Bounds
from krigeflow.validation.calibration import MASSES, SCORES, Calibration
from krigeflow.validation.correction import Confirmation, Correction
from krigeflow.validation.forecast import Forecast


class Distribution:
    """The weighted mean of several recipes' quantile functions, corrected near any suspects.

    Quantiles pass through a transform unharmed. The mean does not, so it is taken over the quantiles after they have
    come back, which leaves it without the bias of a back-transformed kriging mean.
    """

    def __init__(
        self,
        parts: Sequence[tuple[float, Forecast, Calibration]],
        bounds: Bounds,
        correction: Correction | None = None,
        confirmation: Confirmation | None = None,
    ) -> None:
        self._parts = [(*part, part[2].spread(part[1])) for part in parts]
        self._bounds, self._correction = bounds, correction
        self._confirmation = confirmation

    def at_scores(self, scores: Floats) -> Floats:
        """The quantiles at normal scores, the same for all targets or a row for each."""
        total = np.zeros((len(self._parts[0][3]), scores.shape[-1]))
        for weight, forecast, calibration, spread in self._parts:
            values = forecast.transform.back(forecast.mean[:, None] + spread[:, None] * calibration.errors_at(scores))
            total += weight * self._bounds.clip(values)
        if self._confirmation is not None:
            self._confirmation.apply(total, scores, self._bounds)
        if self._correction is not None:
            self._correction.apply(total, scores)
        return total

    @cached_property
    def table(self) -> Floats:
        return self.at_scores(SCORES)

    @cached_property
    def mean(self) -> Floats:
        return table_mean(self.table)

    @property
    def std(self) -> Floats:
        return np.asarray(np.sqrt(np.einsum("ij,j->i", (self.table - self.mean[:, None]) ** 2, MASSES)))

    def quantiles(self, levels: Floats) -> Floats:
        return self.at_scores(ndtri(levels))

    def exceedance(self, threshold: float) -> Floats:
        """The probability of a value above the threshold."""
        table, rows = self.table, np.arange(len(self.table))
        reached = (table <= threshold).sum(axis=1)
        upper = reached.clip(1, len(SCORES) - 1)
        low, high = table[rows, upper - 1], table[rows, upper]
        with np.errstate(divide="ignore", invalid="ignore"):
            score = SCORES[upper - 1] + (SCORES[1] - SCORES[0]) * (threshold - low) / (high - low)
        return np.select([np.isnan(low), reached == 0, reached == len(SCORES)], [np.nan, 1.0, 0.0], ndtr(-score))


def table_mean(table: Floats) -> Floats:
    """The mean of each row of quantiles at the `SCORES`; exact for a row that is constant."""
    median = table[:, len(SCORES) // 2]
    return np.asarray(median + np.einsum("ij,j->i", table - median[:, None], MASSES))
