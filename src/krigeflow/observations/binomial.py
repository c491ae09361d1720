"""Cases among those examined. Presence is 1 of 1, and so is each class against the rest."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betainc, xlogy

from krigeflow.arrays import Floats
from krigeflow.observations.counted import Counted
from krigeflow.observations.transforms import Transform


@dataclass(frozen=True, eq=False)
class Binomial(Counted):
    highest = 1.0

    @classmethod
    def of(cls, counts: Floats, trials: Floats) -> Self:
        return cls(counts / trials, np.zeros(len(counts)), counts, trials)

    @property
    def link(self) -> Transform:
        return Transform("logit", ceiling=1.0)

    def rates(self, latent: Floats) -> tuple[Floats, Floats]:
        return (chance := self.link.back(latent)), chance * (1 - chance)

    def log_likelihood(self, rates: Floats) -> Floats:
        return np.asarray(xlogy(self.counts, rates) + xlogy(self.sizes - self.counts, 1 - rates))

    def at_most(self, counts: Floats, sizes: Floats, rates: Floats) -> Floats:
        return np.where(counts < sizes, betainc(np.maximum(sizes - counts, 1), counts + 1, 1 - rates), 1.0)
