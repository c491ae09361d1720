"""The predictive distribution at a set of targets, in the survey's units."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from krigeflow.arrays import Floats
from krigeflow.compiled.jit import kernel
from krigeflow.model.bounds import Bounds
from krigeflow.model.calibration import MASSES, SCORES, Calibration
from krigeflow.model.correction import Confirmation, Correction
from krigeflow.model.forecast import Forecast
from krigeflow.model.quantiles import add_quantiles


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
        self._table: Floats | None = None

    def at_scores(self, scores: Floats) -> Floats:
        """The quantiles at normal scores, the same for all targets or a row for each."""
        total = np.zeros((len(self._parts[0][3]), scores.shape[-1]))
        for weight, forecast, calibration, spread in self._parts:
            errors = calibration.errors_at(scores)
            add_quantiles(total, weight, forecast.transform, forecast.mean, spread, errors, self._bounds)
        if self._confirmation is not None:
            self._confirmation.apply(total, scores, self._bounds)
        if self._correction is not None:
            self._correction.apply(total, scores)
        return total

    @property
    def table(self) -> Floats:
        if self._table is None:  # Python 3.11's `cached_property` would let only one thread at a time work
            self._table = self.at_scores(SCORES)
        return self._table

    @property
    def mean(self) -> Floats:
        return table_mean(self.table)

    @property
    def std(self) -> Floats:
        return _weighted_std(self.table, MASSES, self.mean)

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
    return _weighted_mean(table, MASSES)


@kernel
def _weighted_mean(table: Floats, masses: Floats) -> Floats:
    means = np.empty(len(table))
    for row in range(len(table)):
        median, offset = table[row, len(masses) // 2], 0.0
        for score in range(len(masses)):
            offset += masses[score] * (table[row, score] - median)
        means[row] = median + offset
    return means


@kernel
def _weighted_std(table: Floats, masses: Floats, means: Floats) -> Floats:
    stds = np.empty(len(table))
    for row in range(len(table)):
        variance = 0.0
        for score in range(len(masses)):
            variance += masses[score] * (table[row, score] - means[row]) ** 2
        stds[row] = np.sqrt(variance)
    return stds
