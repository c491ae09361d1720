"""A reading that is known only to lie in an interval, as `<5` or `>100` is. A plain number has equal ends."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtri_exp

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.observations.normal import Normal
from krigeflow.observations.observation import ABOVE, BELOW, Observation


@dataclass(frozen=True, eq=False)
class Interval(Observation):
    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats, sides: Ints, errors: Floats | None = None) -> Self:
        """Where a side is given, the value is a limit. Half of an upper limit stands for its reading."""
        below, noise = sides == BELOW, Normal.of(values, errors).noise
        low, high = np.where(below, -np.inf, values), np.where(sides == ABOVE, np.inf, values)
        return cls(np.where(below & (values > 0), values / 2, values), noise, low, high)

    def tilted(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The latent value plus the reading's error is normal, and is cut to the interval."""
        std, gain = np.sqrt(variance + self.noise), variance / (variance + self.noise)
        shift, share = cut_normal((self.low - mean) / std, (self.high - mean) / std)
        return mean + gain * std * shift, variance * (1 - gain * (1 - share))

    @property
    def inexact(self) -> Bools:
        return self.low < self.high

    @property
    def ends(self) -> tuple[Floats, Floats]:
        return self.low, self.high

    def mapped(self, rising: Callable[[Floats], Floats]) -> Self:
        """An end below the function's reach becomes −inf."""
        low, high = (np.nan_to_num(rising(end), nan=-np.inf, posinf=np.inf, neginf=-np.inf) for end in self.ends)
        return replace(super().mapped(rising), low=low, high=high)

    def pooled(self, group: Ints) -> Self:
        """A visit is censored if all of its readings are."""
        means, counts = super().pooled(group), np.bincount(group)
        censored = np.bincount(group, self.inexact) == counts
        low, high = (np.where(censored, np.bincount(group, end) / counts, means.values) for end in self.ends)
        return replace(means, low=low, high=high)

    def averaged(self, group: Ints) -> Self:
        """Beside a detection, a non-detect is taken to lie between 0 and its limit."""
        means, counts = super().averaged(group), np.bincount(group)
        plain, detected = np.bincount(group, self.inexact) == 0, np.bincount(group, np.isfinite(self.low)) > 0
        low = np.bincount(group, np.where(np.isinf(self.low), np.minimum(self.high, 0), self.low)) / counts
        ends = np.where(detected, low, -np.inf), np.bincount(group, self.high) / counts
        low, high = (np.where(plain, means.values, end) for end in ends)
        return replace(means, low=low, high=high)

    def with_stand_ins(self, site: Ints) -> Self:
        """Half of a diluted sample's limit says nothing of its value, so its site's usual reading stands for it."""
        usual = self.usual_limit
        if not (diluted := np.isinf(self.low) & (self.high > usual)).any():
            return self
        of_sites = pd.Series(self.values).mask(diluted).groupby(site).transform("median").to_numpy()
        values = np.fmax(of_sites, min(usual, usual / 2))
        return replace(self, values=np.where(diluted, np.minimum(self.values, values), self.values))

    def without_false_pattern(self, newest: Bools) -> Self:
        """If there are only limits, all get the newest readings' usual one."""
        if not (side := self.only_side):
            return self
        limits = (self.high if side == BELOW else self.low)[newest]
        usual = np.quantile(limits, 0.5, method="higher" if side == BELOW else "lower")
        return self.of(np.full(len(self), usual), np.full(len(self), side))


def as_reported(values: Floats, sides: Ints | None = None, errors: Floats | None = None) -> Observation:
    """Intervals if any reading has a side."""
    return Normal.of(values, errors) if sides is None or not sides.any() else Interval.of(values, sides, errors)


def cut_normal(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of a standard normal variable that is known to lie in each interval."""
    sign, low, high, log_mass = _in_the_lower_tail(low, high)
    at_low, at_high = (np.exp(-(end**2) / 2 - log_mass) / np.sqrt(2 * np.pi) for end in (low, high))
    mean = at_low - at_high
    return sign * mean, 1 + low * at_low - high * at_high - mean**2


def cut_normal_quantiles(low: Floats, high: Floats, levels: Floats) -> Floats:
    sign, low, _, log_mass = _in_the_lower_tail(low, high)
    return np.asarray(sign * ndtri_exp(np.logaddexp(log_ndtr(low), log_mass + np.log(levels)).clip(max=-1e-16)))


def _in_the_lower_tail(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Mirrored where that keeps the precision: the sign that undoes it, the ends, and the log of the mass between."""
    low, high = low.clip(-40, 30), high.clip(-30, 40)
    sign = np.where(low + high > 0, -1.0, 1.0)
    low, high = np.sort([sign * low, sign * high], axis=0)
    low = np.minimum(low, high - 1e-3)
    return sign, low, high, log_ndtr(high) + np.log1p(-np.exp(log_ndtr(low) - log_ndtr(high)))
