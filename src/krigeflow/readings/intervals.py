"""A reading is an interval. Its ends are equal for a plain number, and one is infinite for a non-detect."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from krigeflow.arrays import Bools, Floats, Ints

BELOW, ABOVE = -1, 1  # the side of its limit that a censored reading lies on

_DECADES, _DECADES_AMONG_FEW = 0.85, 0.5  # the standard deviation of log10, from which readings span decades
_ABOVE_THE_MEDIAN = 100.0
_LOWEST = 0.05  # the quantile of the positive readings that stands for the zeros


@dataclass(frozen=True, eq=False)
class Intervals:
    values: Floats  # a number within each, for what needs one
    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats, sides: Ints | None = None) -> "Intervals":
        """Where a side is given, the value is a limit. Half of an upper limit stands for its reading."""
        if sides is None:
            return cls(values, values, values)
        below = sides == BELOW
        low, high = np.where(below, -np.inf, values), np.where(sides == ABOVE, np.inf, values)
        return cls(np.where(below & (values > 0), values / 2, values), low, high)

    @classmethod
    def joined(cls, parts: Sequence["Intervals"]) -> "Intervals":
        return cls(*(np.concatenate(columns) for columns in zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.values)

    def take(self, which: Ints | Bools) -> "Intervals":
        return Intervals(self.values[which], self.low[which], self.high[which])

    def mapped(self, rising: Callable[[Floats], Floats]) -> "Intervals":
        """An end below the function's reach becomes −inf."""
        low, high = (
            np.nan_to_num(rising(end), nan=-np.inf, posinf=np.inf, neginf=-np.inf) for end in (self.low, self.high)
        )
        return Intervals(rising(self.values), low, high)

    @property
    def censored(self) -> Bools:
        return self.low < self.high

    def misses(self, predicted: Floats) -> Floats:
        """How far each prediction, or each in a row of them, lies above its interval, or below it."""
        return np.asarray((predicted.T - predicted.T.clip(self.low, self.high)).T)

    @property
    def usual_limit(self) -> float:
        """The non-detects' median limit; −inf if there are none."""
        limits = self.high[np.isinf(self.low)]
        return float(np.quantile(limits, 0.5, method="higher")) if len(limits) else -np.inf

    @property
    def only_side(self) -> int:
        """`BELOW` or `ABOVE` if every reading lies on that side of a limit; else 0."""
        return BELOW if np.isinf(self.low).all() else ABOVE if np.isinf(self.high).all() else 0

    def without_pattern(self, newest: Bools) -> "Intervals":
        """If there are only limits, they must not be mapped as a pattern, so all get the newest readings' usual one."""
        if not (side := self.only_side):
            return self
        limits = (self.high if side == BELOW else self.low)[newest]
        usual = np.quantile(limits, 0.5, method="higher" if side == BELOW else "lower")
        return Intervals.of(np.full(len(self), usual), np.full(len(self), side))

    @property
    def floor(self) -> float:
        """Of readings that span decades: below it, they tell nothing apart."""
        lowest = float(np.quantile(self.values[self.values > 0], _LOWEST))
        return self.usual_limit if self.usual_limit > 0 else lowest if self.values.min() <= 0 else self.values.min()

    def span_decades(self, few: bool) -> bool:
        """By the slope of the detections' logarithms on their normal scores among all readings, as in Helsel's
        regression on order statistics. Where there are zeros, as of rain, the others trail off toward them, so
        they must also reach far above their median.

        Args:
            few: there are too few sites for validation to choose a scale, so less is enough.
        """
        positive = self.take(self.values > 0)
        order = np.argsort(positive.values, kind="stable")
        scores, detected = ndtri((np.arange(len(order)) + 0.5) / len(order)), np.isfinite(positive.low[order])
        if self.values.min() < 0 or not detected.any() or len(order) < 3:
            return False
        if self.values.min() == 0 and positive.values.max() < _ABOVE_THE_MEDIAN * np.median(positive.values):
            return False
        scores, logs = scores[detected], np.log10(positive.values[order][detected])
        slope = np.polyfit(scores, logs, 1)[0] if len(logs) >= 3 else 0.0
        if self.usual_limit > 0:  # a few wells may read much the same, all far above the limit
            rise = scores.mean() - ndtri(1 - detected.mean())
            slope = max(slope, (logs.mean() - np.log10(self.usual_limit)) / rise if rise > 0 else 0.0)
        return bool(slope >= (_DECADES_AMONG_FEW if few else _DECADES))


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
