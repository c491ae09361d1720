"""Vecchia's approximation to the restricted likelihood, with weak priors."""

import math
from collections.abc import Sequence
from itertools import cycle
from operator import sub

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.compiled.jit import kernel
from krigeflow.covariance.anisotropy import to_vector
from krigeflow.covariance.packed import TINY
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.variogram import Variogram
from krigeflow.fitting.inputs import FitInputs
from krigeflow.fitting.objectives.predictions import Predictions
from krigeflow.fitting.problem import Objective
from krigeflow.inference.propagation import Propagation
from krigeflow.neighbours.conditioning import from_earlier_ones

_PREDICTED = 2000
_NEIGHBOURS = 20
_PASSES = (0.1, 0.5, 0.8), (3, 4, 6)  # by the share of stand-ins: the more, the slower they settle
_SWEEPS = 6
_FREEDOM = 8.0  # of Student's t: fewer would ignore the large errors that decide the RMSE
_NORMAL = 1e4  # likewise, for counts: the stand-in for a rare presence is far out, and is no outlier

# The priors' scales, in logarithms.
# The elongation's scale, and the power at which its tail falls. In one round: a ratio of 0.85 and a heavy tail, so that
# a strong anisotropy that the data show passes freely. Several rounds show the same sites again and again, which
# overstates their evidence, so there it is a normal law, with a scale of 0.11.
_ELONGATION, _ELONGATION_OF_ROUNDS = (0.08, 3.0), (9.0, 6700.0)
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
    kriges = sees_axes = True
    blind_to_scale = True

    def __init__(self, inputs: FitInputs) -> None:
        super().__init__(inputs)
        size = min(_NEIGHBOURS, len(inputs.samples) - 1)
        self._neighbours = from_earlier_ones(inputs.samples, _PREDICTED, size, inputs.seed)
        self._lists = Predictions(inputs.samples, self._neighbours)
        if (observation := inputs.samples.observation) is not None:
            self._propagate, self.only_polishes_again = Propagation(inputs.samples), True
            self.passes = round(np.interp(observation.inexact.mean(), *_PASSES))
        self.free_scale &= observation is None and not inputs.samples.noise.any()  # a sample's own noise has a scale
        self._freedom = _FREEDOM if inputs.samples.level is None else _NORMAL
        self._weights = self._lists.weights / self._lists.weights.sum()
        usual = inputs.prior or Variogram(range=_USUAL_RANGE * inputs.longest, kappa=_USUAL_KAPPA)
        self._elongation = _ELONGATION if len(inputs.samples.rounds) == 1 else _ELONGATION_OF_ROUNDS
        self._kappas = [part.kappa for part in usual.structures]
        self._ellipses = [to_vector(part.range, part.ratio, part.angle) for part in usual.structures]
        self.observations = min(float(self._lists.weights.sum()), _PART_WORTH if inputs.prior else _PREDICTED)

    def reweight(self, covariance: Covariance) -> None:
        """The first pass took the stand-ins as they are. Later ones take what the covariance makes of them."""
        self._lists = Predictions(self._propagate(covariance, _SWEEPS), self._neighbours)

    def costs(self, covariances: Sequence[Covariance]) -> list[float]:
        errors, variances = self._lists.errors(covariances)
        data = _deviances(errors, variances, self._weights, self.free_scale, self._freedom)[0] - math.log(
            self.inputs.variance
        )
        penalties = np.array([sum(term * term for term in self._prior_terms(each)) for each in covariances])
        return list(map(float, data + penalties / self.observations))

    def slope_and_information(self, covariances: Sequence[Covariance], steps: Floats) -> tuple[Floats, Floats]:
        """The cost's gradient and expected Hessian at the first covariance. Each other has one parameter stepped."""
        errors, variances = self._lists.errors(covariances)
        unit = np.sqrt(
            variances[0] * _deviances(errors[:1], variances[:1], self._weights, self.free_scale, self._freedom)[1]
        )
        standard, of_error = errors[0] / unit, (errors[1:] - errors[0]) / unit / steps[:, None]
        of_log_variance = np.log(variances[1:] / variances[0]) / steps[:, None]
        if self.free_scale:  # the scale takes up what all variances have in common
            of_log_variance -= (of_log_variance @ self._weights)[:, None]
        slope, information = _student_scores(standard, of_error, of_log_variance, self._weights, self._freedom)
        terms = np.array([self._prior_terms(each) for each in covariances]) / math.sqrt(self.observations)
        of_terms = (terms[1:] - terms[0]) / steps[:, None]
        return slope + 2 * of_terms @ terms[0], information + 2 * of_terms @ of_terms.T

    def _prior_terms(self, covariance: Covariance) -> list[float]:
        """Their squares add up to twice the negative log prior."""
        structures, (unit, tail) = covariance.structures, self._elongation
        terms = [math.sqrt(self._nugget_penalty(covariance.nugget, sum([sill for sill, _ in structures])))]
        for (_, part), usual_kappa, usual in zip(structures, cycle(self._kappas), cycle(self._ellipses)):
            size, cosine, sine = map(sub, to_vector(part.range, part.ratio, part.angle), usual)
            elongation = math.hypot(cosine, sine)
            pull = math.sqrt(tail * math.log1p((elongation / unit) ** 2)) / (elongation or 1)
            smoothness = math.log(part.kappa / usual_kappa) / _KAPPA if part.kappa and usual_kappa else 0.0
            terms += [size / (_PART_RANGE if self.inputs.prior else _RANGE), pull * cosine, pull * sine, smoothness]
        return terms

    def _nugget_penalty(self, nugget: float, psill: float) -> float:
        """An average needs a proper prior on the nugget's share of the sill. This is a beta law, on the log scale."""
        if not (self.inputs.settings.average and nugget and psill):
            return 0.0
        ratio = nugget / psill
        return 2 * (_SOME_NUGGET * math.log1p(1 / ratio) + _SOME_STRUCTURE * math.log1p(ratio))

    def scale(self, covariance: Covariance) -> float:
        errors, variances = self._lists.errors([covariance])
        return float((errors[0] ** 2 / variances[0]) @ self._weights)


def _student_scores(
    standard: Floats, of_error: Floats, of_log_variance: Floats, weights: Floats, freedom: float
) -> tuple[Floats, Floats]:
    """The gradient and the expected Hessian of a weighted deviance under Student's t.

    Args:
        standard: the errors, in units of the law's scale.
        of_error: their slopes in that unit, with a row for each parameter.
        of_log_variance: likewise.
    """
    damped = (freedom + 1) / (freedom + standard**2) * standard
    slope = of_log_variance @ (weights * (1 - damped * standard)) + 2 * of_error @ (weights * damped)
    information = freedom * (of_log_variance * weights) @ of_log_variance.T
    information += 2 * (freedom + 1) * (of_error * weights) @ of_error.T
    return slope, information / (freedom + 3)


@kernel
def _deviances(
    errors: Floats, variances: Floats, weights: Floats, free_scale: bool, freedom: float
) -> tuple[Floats, Floats]:
    """For each row, twice the mean negative log density of Student's t, and its scale: the best, if that is free."""
    deviances, scales, squares = np.zeros(len(errors)), np.empty(len(errors)), np.empty(len(weights))
    for row in range(len(errors)):
        scale, size = (freedom - 2) / freedom, 0.0
        for i in range(len(squares)):
            squares[i] = errors[row, i] ** 2 / variances[row, i]
            size += weights[i] * np.sqrt(squares[i])
        if free_scale:
            scale = 0.8 * size**2 + TINY
            least = 0.01 * scale  # where most errors are zero, the best scale is too
            for _ in range(6):
                total = 0.0
                for i, square in enumerate(squares):
                    total += weights[i] * square / (freedom * scale + square)
                scale = max(total * (freedom + 1) * scale, least)
        for i, square in enumerate(squares):
            tail = np.log(1 + square / (scale * freedom))
            deviances[row] += weights[i] * (np.log(scale * variances[row, i]) + (freedom + 1) * tail)
        scales[row] = scale
    return deviances, scales
