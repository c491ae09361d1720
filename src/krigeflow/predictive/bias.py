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
from krigeflow.model.latent import Latent
from krigeflow.predictive.bounds import Bounds
from krigeflow.predictive.calibration import Calibration
from krigeflow.predictive.distribution import Distribution
from krigeflow.quantile_table import MASSES

_LARGEST_SHIFT = 2.0  # standard deviations
_TOLERANCE = 1e-7  # of the shift: so small that the units of the values cannot change the map


def without_bias(
    calibration: Calibration, latents: Sequence[Latent], observed: Sequence[Floats], bounds: Bounds
) -> Calibration:
    """The calibration with its errors shifted, so that the held-out rows' predicted means add up to their values.

    The mean error on the kriged scale is taken out first. It comes from where the held-out sites lie, such as in a
    hot spot that was sampled densely, and says nothing about the rest of the map. A truth of NaN is passed over.
    """
    if bounds == Bounds() and all(latent.transform.name == "identity" for latent in latents):
        return calibration
    errors = [f.transform.forward(truth) - f.mean for f, truth in zip(latents, observed, strict=True)]
    known = [np.isfinite(each) for each in errors]
    if not any(f.std[rows].any() for f, rows in zip(latents, known, strict=True)):
        return calibration
    total = sum(truth[rows].sum() for truth, rows in zip(observed, known, strict=True))
    mean_error = np.concatenate(errors)[np.concatenate(known)].mean()
    # The shape does not bear on the spread, so that is worked out once.
    spread = [
        Latent(f.transform, f.mean[rows] + mean_error, calibration.spread(f)[rows], f.roughness[rows], f.gaps[rows])
        for f, rows in zip(latents, known, strict=True)
        if rows.any()
    ]

    @cache  # the root finder asks for both ends again
    def bias(shift: float) -> float:
        shifted = Calibration(calibration.shape + shift)
        return float(sum((Distribution(f, shifted, bounds).table @ MASSES).sum() for f in spread) - total)

    largest = _LARGEST_SHIFT * float(np.sqrt(calibration.shape**2 @ MASSES))
    if not bias(-largest) < 0 < bias(largest):
        return calibration
    return replace(calibration, shape=calibration.shape + brentq(bias, -largest, largest, xtol=_TOLERANCE))
