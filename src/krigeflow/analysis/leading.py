"""Whether a map is shown by its mean or by its median.

Where the error spans decades, the mean is high over clean ground. People read a map as the likely value, which is the
median.
"""

from typing import Any

from krigeflow.arrays import Bools, Floats
from krigeflow.survey.record import Survey
from krigeflow.survey.values.kinds import AMOUNT, CLASS

MEAN, MEDIAN = "mean", "median"
LAYER_OF = {MEAN: "prediction", MEDIAN: "median", CLASS: CLASS}

_SKEWED_SHARE = 0.25  # of the mapped area; with more, the median leads


def is_skewed(mean: Floats, median: Floats) -> Bools:
    return (median >= 0) & (mean > 2 * median)


def choose_lead(areas: dict[str, Any], survey: Survey) -> str:
    """Ratios and decades mean nothing for a quantity that can be negative. A chance or a rate is a mean."""
    is_skewed = areas["skewed"] > _SKEWED_SHARE * areas["mapped"] and survey.values.min() >= 0
    return CLASS if survey.kind == CLASS else MEDIAN if is_skewed and survey.kind == AMOUNT else MEAN
