"""What the binomial and the Poisson observation share: a count, and the size that it is out of.

The latent value is a link function of the true rate, and the nugget lets counts scatter more than chance alone would.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtri

from krigeflow.arrays import Bools, Floats, Ints, group_starts
from krigeflow.observations.observation import Observation
from krigeflow.observations.transforms import Transform
from krigeflow.quantile_table import MASSES, SCORES

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_SCORING_STEPS, _LONGEST_STEP = 7, 2.0
_NEVER = 1e-15  # a probability


@dataclass(frozen=True, eq=False)
class Counted(Observation):
    """The `values` are the plain ratios."""

    highest: ClassVar[float] = np.inf  # that a rate can be

    counts: Floats
    sizes: Floats

    @property
    @abstractmethod
    def link(self) -> Transform:
        """From the true rate to the latent value."""

    @abstractmethod
    def rates(self, latent: Floats) -> tuple[Floats, Floats]:
        """The true rates, and their slopes with the latent value."""

    @abstractmethod
    def log_likelihood(self, rates: Floats) -> Floats:
        """Up to a constant."""

    @abstractmethod
    def at_most(self, counts: Floats, sizes: Floats, rates: Floats) -> Floats:
        """The distribution function."""

    @property
    def is_presence(self) -> bool:
        """Or all but: too few readings are out of more than one to tell a nugget from chance."""
        return self.highest == 1 and bool(self.sizes.mean() < 1.5)

    @property
    def inexact(self) -> Bools:
        return np.ones(len(self), bool)

    @property
    def rough_latent(self) -> Floats:
        """From each reading alone. Half a count is added, so that it is finite."""
        return self.link.forward((self.counts + 0.5) / (self.sizes + 1 / self.highest))

    def mapped(self, rising: Callable[[Floats], Floats]) -> Self:
        """The only other scale is that of the link."""
        return replace(self, values=self.rough_latent)

    def pooled(self, group: Ints) -> Self:
        return replace(summed := self.averaged(group), values=summed.rough_latent)

    def averaged(self, group: Ints) -> Self:
        counts, sizes = (np.bincount(group, each).astype(float) for each in (self.counts, self.sizes))
        return replace(self.take(group_starts(group)), values=counts / sizes, counts=counts, sizes=sizes)

    def tilted(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """By Gauss-Hermite quadrature around the product's peak. Around the mean it would miss a count of thousands."""
        peak = self.rough_latent
        for _ in range(_SCORING_STEPS):
            rates, slopes = self.rates(peak)
            gain = slopes / (rates * (1 - rates / self.highest))
            precision = self.sizes * slopes * gain + 1 / variance
            step = ((self.counts - self.sizes * rates) * gain + (mean - peak) / variance) / precision
            reach = np.abs(mean - peak) / 2 + _LONGEST_STEP
            peak = peak + step.clip(-reach, reach)
        at = peak + _NODES[:, None] / np.sqrt(precision)
        logs = self.log_likelihood(self.rates(at)[0]) - (at - mean) ** 2 / (2 * variance)
        logs += (np.log(_WEIGHTS) + _NODES**2 / 2)[:, None]
        masses = np.exp(logs - logs.max(axis=0))
        masses /= masses.sum(axis=0)
        centre = (masses * at).sum(axis=0)
        return centre, (masses * (at - centre) ** 2).sum(axis=0)

    def sampling_variance(self, table: Floats) -> float:
        return float(np.mean(table * (1 - table / self.highest) @ MASSES) * np.mean(1 / self.sizes))

    def new_readings(self, table: Floats, scores: Floats) -> Floats:
        """Of a count over its size. The mixture's distribution function is worked out at the counts where a normal
        approximation puts the quantiles, and read between them."""
        sizes, rates = self.sizes[:, None], np.nan_to_num(table)
        expected = sizes * rates
        slope, chance = np.gradient(expected, SCORES, axis=1), expected * (1 - rates / self.highest) + 0.25
        tried = np.sort(expected + SCORES * (np.sqrt(slope**2 + chance) - slope))
        tried = np.floor(tried.clip(0, sizes * self.highest))
        rows, columns = np.nonzero(np.diff(tried, prepend=-1))
        below = np.zeros(table.shape)
        below[rows, columns] = self.at_most(tried[rows, columns, None], sizes[rows], rates[rows]) @ MASSES
        reached = ndtri(np.maximum.accumulate(below, axis=1).clip(_NEVER, 1 - _NEVER))
        found = np.array([np.interp(scores, *each) for each in zip(reached, tried, strict=True)])
        return np.asarray(np.ceil(found.reshape(len(table), len(scores)) - 1e-9).clip(0) / sizes + 0 * table[:, :1])
