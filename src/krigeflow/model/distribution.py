"""From the kriged value to the published distribution. At each normal score s, a quantile is made in five steps:

1. calibrate: t = kriged mean + kriging std × a factor for the place × the error that validation saw at s. The mean
   and the spread are held near the span of the data, since a smooth model can swing to any size beyond them;
2. transform t back, to at most the transform's ceiling;
3. keep it within the bounds;
4. average over the recipes, by their weights;
5. near a suspect, move it toward the suspect's value.

Quantiles pass through a transform unharmed. The mean does not, so it is taken over the finished quantiles.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from krigeflow.arrays import Floats
from krigeflow.compiled.jit import kernel
from krigeflow.compiled.threads import chunks
from krigeflow.model.bounds import Bounds
from krigeflow.model.calibration import MASSES, SCORES, Calibration
from krigeflow.model.correction import Correction
from krigeflow.model.latent import Latent

_BLOCK = 1024  # targets, whose quantiles stay in the processor's cache from step to step


class Distribution:
    def __init__(
        self, parts: Sequence[tuple[float, Latent, Calibration]], bounds: Bounds, correction: Correction | None = None
    ) -> None:
        self._parts = [(*part, part[2].spread(part[1])) for part in parts]
        self._bounds, self._correction = bounds, correction
        self._table: Floats | None = None

    def at_scores(self, scores: Floats) -> Floats:
        """The quantiles at normal scores, the same for all targets or a row for each."""
        total = np.zeros((len(self._parts[0][3]), scores.shape[-1]))
        for weight, forecast, calibration, spread in self._parts:
            errors = calibration.errors_at(scores)
            for rows in chunks(len(total), _BLOCK):
                own = errors[rows] if errors.ndim > 1 else errors[None]
                values = forecast.transform.back(_calibrated(forecast.mean[rows], spread[rows], own))
                _add_within(total[rows].reshape(-1), weight, values.reshape(-1), *self._bounds.ends)
        if self._correction is not None:
            self._correction.apply(total, scores, self._bounds)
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
            score = SCORES[upper - 1] + (SCORES[1] - SCORES[0]) * np.nan_to_num((threshold - low) / (high - low)).clip(
                0, 1
            )
        return np.select([np.isnan(low), reached == 0, reached == len(SCORES)], [np.nan, 1.0, 0.0], ndtr(-score))


def table_mean(table: Floats) -> Floats:
    """The mean of each row of quantiles at the `SCORES`; exact for a row that is constant."""
    return _weighted_mean(table, MASSES)


@kernel
def _calibrated(mean: Floats, spread: Floats, errors: Floats) -> Floats:
    values = np.empty((len(mean), errors.shape[1]))
    for target in range(len(mean)):
        row, centre, unit = min(target, len(errors) - 1), mean[target], spread[target]
        for score in range(errors.shape[1]):
            values[target, score] = centre + unit * errors[row, score]
    return values


@kernel
def _add_within(total: Floats, weight: float, values: Floats, floor: float, ceiling: float) -> None:
    for i in range(len(total)):
        value = floor if values[i] < floor else values[i]  # a NaN stays one
        total[i] += weight * (ceiling if value > ceiling else value)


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
