"""The size and the shape of a recipe's errors, learnt from validation.

A kriging variance knows where the samples are, but not what they showed. Calibration multiplies the standard deviation
by a factor that depends on how rough the data are nearby, and replaces the normal law by that of the errors seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from krigeflow.arrays import Floats, Ints
from krigeflow.compiled.jit import kernel
from krigeflow.model.forecast import Forecast

SCORES = np.linspace(-5, 5, 31)  # the normal scores at which a distribution is tabulated
MASSES = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()

FEATURES = ("constant", "roughness_near", "roughness_wide", "log_kriging_std", "level")

_WILDEST = 12.0  # standard deviations; an error beyond counts as this
_RIDGE = 60.0  # the prior weight, in validation errors, of "this feature tells nothing"
_NORMAL_WEIGHT = 60.0  # likewise, of "the errors are normal"
_FEWEST = 20  # errors
_SCORING_STEPS = 12  # a fixed number, so that rounding cannot change when the iteration ends


@dataclass(frozen=True, eq=False)
class Calibration:
    """With no arguments, the kriging variance and the normal law as they are."""

    shape: Floats = field(default_factory=SCORES.copy)  # the standardised error at each of the `SCORES`
    coefficients: Floats = field(default_factory=lambda: np.empty(0))  # of the log factor, on the `_features`
    limits: Floats = field(default_factory=lambda: np.empty((2, 0)))  # each feature is held to what validation saw
    widest: float = np.inf  # the spread levels off here, at half the span of the values

    @classmethod
    def fitted(
        cls, forecasts: Sequence[Forecast], observed: Sequence[Floats], sites: Ints | None = None
    ) -> "Calibration":
        """A truth of NaN is passed over. `sites` gives each row's, where a site has rows on many dates."""
        errors = np.concatenate([_standardised(*pair) for pair in zip(forecasts, observed, strict=True)])
        features = np.vstack([_features(forecast) for forecast in forecasts])
        known = np.isfinite(errors) & np.isfinite(features).all(axis=1)
        errors, features = errors[known], features[known]
        if len(errors) < _FEWEST or not errors.any():
            return cls()
        limits = np.quantile(features, [0.002, 0.998], axis=0)
        features = features.clip(*limits)
        seen = np.concatenate([f.transform.forward(truth) for f, truth in zip(forecasts, observed, strict=True)])
        widest = float(np.ptp(seen[np.isfinite(seen)])) / 2 or np.inf
        repeats = 1.0 if sites is None else _design_effect(errors, sites[known])
        coefficients = _log_linear(np.abs(errors), features, repeats)
        return cls(_shape(errors / np.exp(coefficients[0] + features @ coefficients[1:])), coefficients, limits, widest)

    def spread(self, forecast: Forecast) -> Floats:
        """The unit of `shape` at each target."""
        if not len(self.coefficients):
            return forecast.std
        spread = forecast.std * np.exp(_log_factor(_features(forecast), self.limits, self.coefficients))
        # A smooth model's variance grows to absurd sizes beyond the data, and would lift the mean of a positive value.
        return np.asarray(spread / np.sqrt(np.sqrt(1 + np.square(np.square(spread / self.widest)))))

    def errors_at(self, scores: Floats) -> Floats:
        """The standardised errors at any normal scores; the tails run on as straight lines."""
        return np.asarray(np.interp(scores, SCORES, self.shape) * np.maximum(np.abs(scores) / SCORES[-1], 1))


def _standardised(forecast: Forecast, truth: Floats) -> Floats:
    transformed = forecast.transform.forward(truth)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((transformed - forecast.mean) / forecast.std).clip(-_WILDEST, _WILDEST)


def _features(forecast: Forecast) -> Floats:
    """The roughness nearby; the kriging error itself, which may grow too slowly into gaps; and the level."""
    return np.column_stack([forecast.roughness, np.log(forecast.std + 1e-150), forecast.mean])


@kernel
def _log_factor(features: Floats, limits: Floats, coefficients: Floats) -> Floats:
    logs = np.full(len(features), coefficients[0])
    for row in range(len(features)):
        for column in range(features.shape[1]):
            held = np.minimum(np.maximum(features[row, column], limits[0, column]), limits[1, column])
            logs[row] += held * coefficients[1 + column]
    return logs


def _design_effect(errors: Floats, sites: Ints) -> float:
    """How many errors are worth one independent error. A hidden site has much the same one on every date."""
    centred = errors - errors.mean()
    return max(float((np.bincount(sites, centred) ** 2).sum() / (centred @ centred or 1)), 1.0)


def _log_linear(sizes: Floats, features: Floats, repeats: float) -> Floats:
    """A gamma regression with a log link and a ridge, by Fisher scoring. The intercept comes first."""
    centre, unit = features.mean(axis=0), features.std(axis=0)
    unit = np.where(unit > 1e-9 * np.abs(centre), unit, np.inf)
    design = np.column_stack([np.ones(len(sizes)), (features - centre) / unit])
    penalty = np.diag([0.0, *[_RIDGE * repeats] * features.shape[1]])
    inverse = np.linalg.inv(design.T @ design + penalty)
    beta = np.append(np.log(sizes.mean()), np.zeros(features.shape[1]))
    for _ in range(_SCORING_STEPS):
        beta += inverse @ (design.T @ (sizes * np.exp(-design @ beta) - 1) - penalty @ beta)
    return np.append(beta[0] - beta[1:] @ (centre / unit), beta[1:] / unit)


def _shape(errors: Floats) -> Floats:
    """The errors' quantiles, centred, and drawn toward the normal ones where they are few."""
    count, errors = len(errors), errors - errors.mean()
    reach = SCORES[ndtr(SCORES) * count >= 1][0]  # the farthest score that the errors can speak of
    held = SCORES.clip(reach, -reach)
    seen = np.quantile(errors, ndtr(held), method="weibull") + (SCORES - held) * errors.std()
    shape = (count * seen + _NORMAL_WEIGHT * errors.std() * SCORES) / (count + _NORMAL_WEIGHT)
    return np.asarray(shape - shape @ MASSES)
