"""Vecchia's approximation to the restricted likelihood, with weak priors."""

import math

import numpy as np

from krigeflow.fitting.evidence import Evidence
from krigeflow.fitting.objectives.predictions import Predictions
from krigeflow.fitting.problem import Objective
from krigeflow.kriging.packed import TINY, pack
from krigeflow.variogram.anisotropy import to_vector
from krigeflow.variogram.model import Variogram

_PREDICTED = 2000
_NEIGHBOURS = 20

# Prior standard deviations, on a log scale.
_ELONGATION = 0.25  # two of them are a ratio of 0.37
_KAPPA, _USUAL_KAPPA = 0.6, 0.7
_RANGE = 2.0
_FROM_THE_WHOLE = 0.5  # a part's range from the whole survey's; its elongation and kappa are held as above


class Likelihood(Objective):
    """Twice the negative log posterior for each predicted sample.

    Unlike a squared error, the likelihood also rewards a variance that is right, so it settles the sill and nugget.
    """

    is_sum_of_squares = False
    kriges = True
    blind_to_scale = True

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        size = min(_NEIGHBOURS, len(evidence.samples) - 1)
        self._lists = Predictions.each_from_earlier_ones(evidence.samples, _PREDICTED, size, evidence.seed)
        prior = evidence.prior
        self._expected = np.array([math.log(evidence.longest / 5), 0, 0])
        self._spread = np.array([_FROM_THE_WHOLE if prior else _RANGE, _ELONGATION, _ELONGATION])
        self._kappa = (prior and prior.kappa) or _USUAL_KAPPA
        if prior:
            self._expected = to_vector(prior.range, prior.ratio, prior.angle)

    def cost(self, variogram: Variogram) -> float:
        errors, variances = self._lists.errors(pack(variogram))
        misfit = float(errors @ (errors / variances)) / len(errors)
        width = float(np.log(variances).sum()) / len(errors) - math.log(self.evidence.variance)
        data = width + (1 + math.log(misfit + TINY) if self.free_scale else misfit)
        return data + sum(map(self._surprise, variogram.structures)) / len(errors)

    def _surprise(self, part: Variogram) -> float:
        away = (to_vector(part.range, part.ratio, part.angle) - self._expected) / self._spread
        return float(away @ away) + (math.log((part.kappa or self._kappa) / self._kappa) / _KAPPA) ** 2

    def scale(self, variogram: Variogram) -> float:
        errors, variances = self._lists.errors(pack(variogram))
        return float(np.mean(errors**2 / variances))
