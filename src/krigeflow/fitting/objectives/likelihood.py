"""Vecchia's approximation to the restricted likelihood, with weak priors."""

import math
from itertools import cycle

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.compiled.jit import kernel
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.objectives.predictions import Predictions
from krigeflow.fitting.problem import Objective
from krigeflow.kriging.packed import TINY, pack
from krigeflow.variogram.anisotropy import to_vector
from krigeflow.variogram.model import Variogram

_PREDICTED = 2000
_NEIGHBOURS = 20
_FREEDOM = 8.0  # of Student's t: fewer would ignore the large errors that decide the RMSE

# The priors' scales, in logarithms.
_ELONGATION = 0.08  # a ratio of 0.85; the tail is heavy, so a strong anisotropy that the data show passes freely
_ELONGATION_TAIL = 3.0  # the power at which that tail falls
_KAPPA, _USUAL_KAPPA = 0.6, 0.7
_RANGE, _USUAL_RANGE = 2.0, 0.2  # the latter of the longest distance
_SOME_NUGGET, _SOME_STRUCTURE = 0.3, 0.1  # the beta law's exponents; below 1, both ends stay likely
_PART_RANGE = 0.5  # about the whole survey's
_PART_WORTH = 100  # a part's samples count as at most this many against the whole survey's model


class Likelihood(Objective):
    """Twice the negative log posterior for each predicted sample.

    Unlike a squared error, the likelihood also rewards a variance that is right, so it settles the sill and nugget.
    The errors are taken as Student's t: under a normal law a survey's few wildest samples would decide the model.
    """

    is_sum_of_squares = False
    kriges = True
    blind_to_scale = True

    def __init__(self, inputs: FitInputs) -> None:
        super().__init__(inputs)
        size = min(_NEIGHBOURS, len(inputs.samples) - 1)
        self._lists = Predictions.each_from_earlier_ones(inputs.samples, _PREDICTED, size, inputs.seed)
        usual = inputs.prior or Variogram(range=_USUAL_RANGE * inputs.longest, kappa=_USUAL_KAPPA)
        self._kappas = [part.kappa for part in usual.structures]
        self._ellipses = [to_vector(part.range, part.ratio, part.angle) for part in usual.structures]
        self.observations = min(len(self._lists.predicted), _PART_WORTH if inputs.prior else _PREDICTED)

    def cost(self, variogram: Variogram) -> float:
        penalty = sum(map(self._penalty, variogram.structures, cycle(self._kappas), cycle(self._ellipses)))
        errors, variances = self._lists.errors(pack(variogram))
        data = _deviance(errors, variances, _FREEDOM, self.free_scale) - math.log(self.inputs.variance)
        return data + (penalty + self._nugget_penalty(variogram)) / self.observations

    def _nugget_penalty(self, variogram: Variogram) -> float:
        """An average needs a proper prior on the nugget's share of the sill. This is a beta law, on the log scale."""
        psill = sum(part.psill for part in variogram.structures)
        if not (self.inputs.settings.average and variogram.nugget and psill):
            return 0.0
        ratio = variogram.nugget / psill
        return 2 * (_SOME_NUGGET * math.log1p(1 / ratio) + _SOME_STRUCTURE * math.log1p(ratio))

    def _penalty(self, part: Variogram, usual_kappa: float | None, usual_ellipse: Floats) -> float:
        size, cosine, sine = (to_vector(part.range, part.ratio, part.angle) - usual_ellipse).tolist()
        size /= _PART_RANGE if self.inputs.prior else _RANGE
        elongation = math.hypot(cosine, sine) / _ELONGATION
        smoothness = math.log(part.kappa / usual_kappa) / _KAPPA if part.kappa and usual_kappa else 0.0
        return float(size**2 + _ELONGATION_TAIL * math.log1p(elongation**2) + smoothness**2)

    def scale(self, variogram: Variogram) -> float:
        errors, variances = self._lists.errors(pack(variogram))
        return float(np.mean(errors**2 / variances))


@kernel
def _deviance(errors: Floats, variances: Floats, freedom: float, free_scale: bool) -> float:
    """Twice the mean negative log density of Student's t, at its best scale if that is free."""
    squares, scale = errors**2 / variances, (freedom - 2) / freedom
    if free_scale:
        scale = 0.8 * np.mean(np.sqrt(squares)) ** 2 + TINY
        least = 0.01 * scale  # where most errors are zero, the best scale is too
        for _ in range(6):
            scale = max(np.mean(squares * (freedom + 1) / (freedom + squares / scale)), least)
    return float(np.log(scale) + np.mean(np.log(variances) + (freedom + 1) * np.log1p(squares / (scale * freedom))))
