"""Fitting and interpolation together, after Li and others."""

from collections.abc import Sequence

import numpy as np

from krigeflow.covariance.parts import Covariance
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.objectives.least_squares import PairsSquared
from krigeflow.fitting.objectives.leave_one_out import LeaveOneOut
from krigeflow.fitting.problem import Objective


class FittingAndInterpolation(Objective):
    """(1 − w) O_F + w O_I: the variogram's misfit and the leave-one-out error, each a relative RMSE.

    O_F's weights, pairs², are scaled to a mean of 1. As printed they would swamp O_I.
    """

    is_sum_of_squares = False
    kriges = True

    def __init__(self, inputs: FitInputs) -> None:
        super().__init__(inputs)
        self._misfit, self._error = PairsSquared(inputs), LeaveOneOut(inputs)
        self._unit = inputs.variance / (float(self._misfit.observed.std()) or inputs.variance)

    def costs(self, covariances: Sequence[Covariance]) -> list[float]:
        weight = self.inputs.settings.fio_weight
        fitting = self._unit * np.sqrt(self._misfit.costs(covariances)) if weight < 1 else 0.0
        interpolation = np.sqrt(self._error.costs(covariances)) if weight > 0 else 0.0
        return list(map(float, np.add((1 - weight) * fitting, weight * interpolation)))
