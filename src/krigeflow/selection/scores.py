"""How well predictive distributions match the readings that were held out.

A prediction that lies within a censored reading's interval has no error.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from krigeflow.arrays import Floats
from krigeflow.observations.observation import Observation
from krigeflow.quantile_table import MASSES, SCORES, table_mean

_LEVELS = ndtr(SCORES)


@dataclass(frozen=True)
class Scores:
    rows: int
    rmse: float
    mae: float
    bias: float  # the mean of prediction less truth
    nmse: float  # the mean squared error over the variance of the values scored, within their rounds and horizons
    crps: float
    coverage95: float  # the share of the values inside their 95% interval

    @classmethod
    def of(cls, truth: Observation, table: Floats, levels: Floats | float = 0.0) -> "Scores":
        """`table` has each row's quantiles at the `SCORES`. A map gets no credit for knowing each slice's level."""
        errors, variance = truth.misses(table_mean(table)), _variance(truth, levels)
        return cls(
            rows=len(truth),
            rmse=float(np.sqrt(np.mean(errors**2))),
            mae=float(np.abs(errors).mean()),
            bias=float(errors.mean()),
            nmse=float(np.mean(errors**2) / variance) if variance else 0.0,
            crps=float(crps(truth, truth.new_readings(table, SCORES)).mean()),
            coverage95=coverage(truth, table, 0.95),
        )


@dataclass(frozen=True)
class Logarithms:
    """The scale on which readings that span decades are scored: log10, with all below the floor counted as equal."""

    floor: float

    def __call__(self, values: Floats) -> Floats:
        return np.log10(np.maximum(values, self.floor))


def _variance(truth: Observation, levels: Floats | float) -> float:
    """The mean squared miss of the best constant, once each slice's level is added to it."""
    offsets = truth.values - truth.values[0] - levels
    if not (truth.inexact.any() and np.ptp(offsets)):
        return float(offsets.var())

    def misses(constant: float) -> Floats:
        return truth.misses(truth.values - offsets + constant)

    span = np.ptp(offsets)
    best = brentq(lambda each: misses(each).mean(), offsets.min() - span, offsets.max() + span, xtol=1e-9 * span)
    return float(np.mean(misses(best) ** 2))


def crps(truth: Observation, table: Floats) -> Floats:
    """The continuous ranked probability score: twice the quantile loss, averaged over all levels."""
    miss = -truth.misses(table)
    return np.asarray(2 * (miss * (_LEVELS - (miss < 0))) @ MASSES)


def coverage(truth: Observation, table: Floats, level: float) -> float:
    """The share of the readings that meet their central interval of that probability."""
    low, high = truth.new_readings(table, ndtri([0.5 - level / 2, 0.5 + level / 2])).T
    slack = 1e-12 * np.abs(truth.values)
    return float(np.mean((low - slack <= truth.ends[1]) & (truth.ends[0] <= high + slack)))
