"""Readings that span decades, as a plume's do. They are modelled and scored by their logarithms."""

import numpy as np
from scipy.special import ndtri

from krigeflow.observations.observation import Observation

_DECADES, _DECADES_AMONG_FEW = 0.85, 0.5  # the standard deviation of log10, from which readings span decades
_ABOVE_THE_MEDIAN = 100.0
_LOWEST = 0.05  # the quantile of the positive readings that stands for the zeros


def floor_of(observation: Observation) -> float:
    """Below it, the readings tell nothing apart."""
    values, limit = observation.values, observation.usual_limit
    return (
        limit if limit > 0 else float(np.quantile(values[values > 0], _LOWEST) if values.min() <= 0 else values.min())
    )


def span_decades(observation: Observation, few: bool) -> bool:
    """By the slope of the detections' logarithms on their normal scores among all readings, as in Helsel's
    regression on order statistics. Where there are zeros, as of rain, the others trail off toward them, so
    they must also reach far above their median.

    Args:
        few: there are too few sites for validation to choose a scale, so less is enough.
    """
    least, limit = observation.values.min(), observation.usual_limit
    positive = observation.take(observation.values > 0)
    order = np.argsort(positive.values, kind="stable")
    scores, detected = ndtri((np.arange(len(order)) + 0.5) / len(order)), np.isfinite(positive.ends[0][order])
    if least < 0 or not detected.any() or len(order) < 3:
        return False
    if least == 0 and positive.values.max() < _ABOVE_THE_MEDIAN * np.median(positive.values):
        return False
    scores, logs = scores[detected], np.log10(positive.values[order][detected])
    slope = np.polyfit(scores, logs, 1)[0] if len(logs) >= 3 else 0.0
    if limit > 0:  # a few wells may read much the same, all far above the limit
        rise = scores.mean() - ndtri(1 - detected.mean())
        slope = max(slope, (logs.mean() - np.log10(limit)) / rise if rise > 0 else 0.0)
    return bool(slope >= (_DECADES_AMONG_FEW if few else _DECADES))
