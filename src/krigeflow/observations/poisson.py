"""A count that grows with its effort, as a catch does with the length of the haul.

Under the usual logarithmic link, an uncertain slope multiplies the rate without end. This link is the logarithm of low
rates and the square root of high ones: rate = knee × softplus(latent / 2)².
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import pdtr, xlogy

from krigeflow.arrays import Floats
from krigeflow.observations.counted import Counted
from krigeflow.observations.transforms import Transform

_KNEE = 0.2  # of the survey's rate as a whole


@dataclass(frozen=True, eq=False)
class Poisson(Counted):
    knee: Floats  # the same for all

    @classmethod
    def of(cls, counts: Floats, effort: Floats) -> Self:
        knee = _KNEE * (counts.sum() + 0.5) / (effort.sum() or 1)
        return cls(counts / effort, np.zeros(len(counts)), counts, effort, np.full(len(counts), knee))

    @property
    def link(self) -> Transform:
        return Transform("softplus", ceiling=np.inf, unit=float(self.knee[:1].sum()))

    def rates(self, latent: Floats) -> tuple[Floats, Floats]:
        root = np.sqrt((rates := self.link.back(latent)) / self.knee)
        return rates, -self.knee * root * np.expm1(-root)

    def log_likelihood(self, rates: Floats) -> Floats:
        return np.asarray(xlogy(self.counts, rates) - self.sizes * rates)

    def at_most(self, counts: Floats, sizes: Floats, rates: Floats) -> Floats:
        return np.asarray(pdtr(counts, sizes * rates))
