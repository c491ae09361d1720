"""A table holds a distribution in each row, as its quantiles at some fixed normal scores."""

import numpy as np
from scipy.special import ndtr

from krigeflow.arrays import Floats
from krigeflow.compiled.jit import kernel

SCORES = np.linspace(-5, 5, 31)
MASSES = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


@kernel
def table_mean(table: Floats) -> Floats:
    """Exact for a row that is constant."""
    means = np.empty(len(table))
    for row in range(len(table)):
        median, offset = table[row, len(MASSES) // 2], 0.0
        for score in range(len(MASSES)):
            offset += MASSES[score] * (table[row, score] - median)
        means[row] = median + offset
    return means


@kernel
def table_std(table: Floats) -> Floats:
    means, stds = table_mean(table), np.empty(len(table))
    for row in range(len(table)):
        variance = 0.0
        for score in range(len(MASSES)):
            variance += MASSES[score] * (table[row, score] - means[row]) ** 2
        stds[row] = np.sqrt(variance)
    return stds


def share_above(table: Floats, scores: Floats, threshold: float) -> Floats:
    """The chance of a value above the threshold, from quantiles at evenly spaced normal scores along the last axis."""
    reached = (table <= threshold).sum(axis=-1)
    upper = reached.clip(1, len(scores) - 1)
    low, high = (np.take_along_axis(table, at[..., None], axis=-1)[..., 0] for at in (upper - 1, upper))
    with np.errstate(divide="ignore", invalid="ignore"):
        score = scores[upper - 1] + (scores[1] - scores[0]) * np.nan_to_num((threshold - low) / (high - low)).clip(0, 1)
    return np.select([np.isnan(low), reached == 0, reached == len(scores)], [np.nan, 1.0, 0.0], ndtr(-score))
