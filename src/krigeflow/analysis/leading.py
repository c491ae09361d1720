"""Whether a map is shown by its mean or by its median.

Where the error spans decades, the mean is high over clean ground. People read a map as the likely value, which is the
median.
"""

from typing import Any

from krigeflow.arrays import Bools, Floats

MEAN, MEDIAN = "mean", "median"
LAYER_OF = {MEAN: "prediction", MEDIAN: "median"}

_SKEWED_SHARE = 0.25  # of the mapped area; with more, the median leads


def is_skewed(mean: Floats, median: Floats) -> Bools:
    return (median >= 0) & (mean > 2 * median)


def choose_lead(areas: dict[str, Any], readings: Floats) -> str:
    """Ratios and decades mean nothing for a quantity that can be negative."""
    return MEDIAN if areas["skewed"] > _SKEWED_SHARE * areas["mapped"] and readings.min() >= 0 else MEAN
