"""The error of kriging each sample from the others."""

import math
from collections.abc import Sequence

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.packed import pack
from krigeflow.covariance.parts import Covariance
from krigeflow.errors import InputError
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.objectives.predictions import Predictions
from krigeflow.fitting.problem import Objective
from krigeflow.kriging.unique import UniqueSystem
from krigeflow.neighbours.conditioning import from_the_others
from krigeflow.neighbours.gaps import is_line_survey

_ONE_INVERSE_UP_TO = 300  # samples; beyond, a pass over neighbour lists is the cheaper
_PREDICTED = 2000
_NEIGHBOURS = 32


class LeaveOneOut(Objective):
    """The mean squared error over the variance: the NMSE of Yasojima and others."""

    kriges = sees_axes = True
    blind_to_scale = True

    def __init__(self, inputs: FitInputs) -> None:
        super().__init__(inputs)
        samples, wanted = inputs.samples, inputs.neighbourhood
        size, self._lists = min(wanted.neighbours or len(samples), len(samples) - 1), None
        unique = size == len(samples) - 1 < _ONE_INVERSE_UP_TO and not (
            wanted.max_distance or samples.axes or samples.secondary
        )
        if not unique or is_line_survey(samples.coords):
            size = min(size, 2 * _NEIGHBOURS if wanted.max_distance else _NEIGHBOURS)
            self._lists = Predictions(
                samples, from_the_others(samples, _PREDICTED, size, wanted.max_distance, inputs.seed)
            )
            if not len(self._lists.predicted):
                raise InputError(f"No two samples lie within max_distance ({wanted.max_distance:g}); raise it.")

    def _errors(self, covariances: Sequence[Covariance]) -> tuple[Floats, Floats]:
        if self._lists is not None:
            return self._lists.errors(covariances)
        found = [UniqueSystem(self.inputs.samples, pack(each)).leave_one_out() for each in covariances]
        errors, variances = np.stack(found, axis=1)
        return errors, variances

    def residuals(self, covariance: Covariance) -> Floats:
        errors = self._errors([covariance])[0][0]
        return np.asarray(errors / math.sqrt(len(errors) * self.inputs.variance))

    def costs(self, covariances: Sequence[Covariance]) -> list[float]:
        return list(map(float, np.mean(self._errors(covariances)[0] ** 2, axis=1) / self.inputs.variance))

    def scale(self, covariance: Covariance) -> float:
        errors, variances = self._errors([covariance])
        return float(np.mean(errors**2 / variances))
