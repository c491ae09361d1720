"""Removing the bias that a transform, a floor or a ceiling gives the mean.

Kriging is unbiased on the scale that it works on. The mean that comes back from there is right only if the errors have
the assumed distribution, and a floor lifts it further. With many zeros in a survey, both are far off.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from krigeflow.arrays import Floats
from krigeflow.model.bounds import Bounds
from krigeflow.model.calibration import MASSES, Calibration
from krigeflow.model.forecast import Forecast
from krigeflow.model.quantiles import add_quantiles

_LARGEST_SHIFT = 2.0  # standard deviations
_TOLERANCE = 1e-7  # of the shift: so small that the units of the values cannot change the map


def without_bias(
    calibration: Calibration, forecasts: Sequence[Forecast], observed: Sequence[Floats], bounds: Bounds
) -> Calibration:
    """The calibration with its errors shifted, so that the held-out rows' predicted means add up to their values.

    The mean error on the kriged scale is taken out first. It comes from where the held-out sites lie, such as in a
    hot spot that was sampled densely, and says nothing about the rest of the map. A truth of NaN is passed over.
    """
    if bounds == Bounds() and all(forecast.transform.name == "identity" for forecast in forecasts):
        return calibration
    errors = [f.transform.forward(truth) - f.mean for f, truth in zip(forecasts, observed, strict=True)]
    known = [np.isfinite(each) for each in errors]
    spreads = [calibration.spread(f)[rows] for f, rows in zip(forecasts, known, strict=True)]
    if not any(spread.any() for spread in spreads):
        return calibration
    total = sum(truth[rows].sum() for truth, rows in zip(observed, known, strict=True))
    mean_error = np.concatenate(errors)[np.concatenate(known)].mean()
    means = [f.mean[rows] + mean_error for f, rows in zip(forecasts, known, strict=True)]

    @cache  # the root finder asks for both ends again
    def bias(shift: float) -> float:
        quantiles = np.zeros((max(map(len, means)), len(MASSES)))
        for forecast, mean, spread in zip(forecasts, means, spreads, strict=True):
            add_quantiles(
                quantiles[: len(mean)], 1.0, forecast.transform, mean, spread, calibration.shape + shift, bounds
            )
        return float((quantiles @ MASSES).sum() - total)

    largest = _LARGEST_SHIFT * float(np.sqrt(calibration.shape**2 @ MASSES))
    if not bias(-largest) < 0 < bias(largest):
        return calibration
    return replace(calibration, shape=calibration.shape + brentq(bias, -largest, largest, xtol=_TOLERANCE))
