"""From the kriged value to the published distribution. At each normal score s, a quantile is made in four steps:

1. calibrate: t = kriged mean + kriging std × a factor for the place × the error that validation saw at s;
2. transform t back;
3. keep it within the bounds;
4. near a suspect, move it toward the suspect's value.

Quantiles pass through a transform unharmed. The mean does not, so it is taken over the finished quantiles.
"""

import numpy as np
from scipy.special import ndtri

from krigeflow.arrays import Floats
from krigeflow.compiled.threads import chunks
from krigeflow.model.latent import Latent
from krigeflow.outliers.correction import Correction
from krigeflow.predictive.bounds import Bounds
from krigeflow.predictive.calibration import Calibration
from krigeflow.quantile_table import SCORES, share_above, table_mean, table_std

_BLOCK = 1024  # targets, whose quantiles stay in the processor's cache from step to step


class Distribution:
    def __init__(
        self, latent: Latent, calibration: Calibration, bounds: Bounds, correction: Correction | None = None
    ) -> None:
        self._latent, self._calibration, self._spread = latent, calibration, calibration.spread(latent)
        self._bounds, self._correction = bounds, correction
        self._table: Floats | None = None

    def at_scores(self, scores: Floats) -> Floats:
        """The quantiles at normal scores, the same for all targets or a row for each."""
        latent, found = self._latent, np.empty((len(self._spread), scores.shape[-1]))
        errors = np.broadcast_to(self._calibration.errors_at(scores), found.shape)
        for rows in chunks(len(found), _BLOCK):
            values = latent.transform.back(latent.mean[rows, None] + self._spread[rows, None] * errors[rows])
            values.clip(*self._bounds.ends, out=found[rows])
        if self._correction is not None:
            self._correction.apply(found, scores, self._bounds.ends)
        return found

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
        return table_std(self.table)

    @property
    def median(self) -> Floats:
        return self.at_scores(np.zeros(1))[:, 0]

    def quantiles(self, levels: Floats) -> Floats:
        return self.at_scores(ndtri(levels))

    def exceedance(self, threshold: float) -> Floats:
        """The probability of a value above the threshold."""
        return share_above(self.table, SCORES, threshold)
