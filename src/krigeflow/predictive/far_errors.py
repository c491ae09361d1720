"""The error as a function of the gap, which is the distance from a target to the nearest site.

A variogram is fitted to short lags, so its variance can be far off in a wide gap. There it is blended with the squared
error that validation saw at such a gap. And a field varies at longer ranges than its samples span: that adds the
variance of a Brownian field, which grows with the gap and never levels off.

The blend starts at half of the ordinary validation's widest gap, and its weight rises to 0.6 at twice that gap, on the
logarithmic scale. It gets no more, since few wide gaps are independent. The Brownian variance is half of the samples'
at a gap as wide as the survey.
"""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.model.latent import Latent

_KNOTS = 8
_WINDOW = 1.0  # the standard deviation of the smoothing, in the logarithm of the gap
_TRUST = 0.6  # the most weight that validation's figure gets, since few wide gaps are independent of each other
_WIDEST = 0.95  # the quantile of the validated gaps up to which validation speaks


@dataclass(frozen=True, eq=False)
class FarErrors:
    near: float  # the widest gap of the ordinary validation
    widest: float  # and of any
    gaps: Floats  # rising
    variances: Floats  # of the errors at those gaps, on the transformed scale
    growth: float  # of the variance with each unit of the gap

    @classmethod
    def fitted(cls, near: float, gaps: Floats, squared_errors: Floats, growth: float) -> "FarErrors":
        if not len(gaps):
            return cls(near, near, gaps, gaps, growth)
        knots = np.geomspace(near, widest := max(float(np.quantile(gaps, _WIDEST)), near), _KNOTS)
        distances = np.log(knots[:, None] / gaps) ** 2 / (2 * _WINDOW**2)
        weights = np.exp(distances.min(axis=1, keepdims=True) - distances)
        return cls(near, widest, knots, weights @ squared_errors / weights.sum(axis=1), growth)

    def widened(self, variance: Floats, latent: Latent) -> Floats:
        """It sets in at half of the `near` gap, and validation has its full weight at twice that gap. The drift was
        fitted to the validated sites, so its own variance is added to theirs."""
        gaps = latent.gaps
        found, far = variance.copy(), np.flatnonzero((gaps > self.near / 2) & np.isfinite(gaps))
        if len(self.gaps):
            logs = np.log(gaps[far])
            weights = _TRUST * np.interp(logs, np.log([self.near / 2, 2 * self.near]), [0, 1])
            seen = (
                np.interp(logs, np.log(self.gaps), self.variances) + np.broadcast_to(latent.of_drift, gaps.shape)[far]
            )
            found[far] = variance[far] ** (1 - weights) * seen**weights
        found[far] += self.growth * (gaps[far] - self.near / 2)
        return found
