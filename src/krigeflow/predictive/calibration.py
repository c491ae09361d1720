"""The size and the shape of a recipe's errors, learnt from validation.

A kriging variance knows where the samples are, but not what they showed. Calibration multiplies the standard deviation
by a factor that depends on how rough the data are nearby, and replaces the normal law by that of the errors seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.model.latent import Latent
from krigeflow.observations.interval import cut_normal_quantiles
from krigeflow.observations.observation import Observation
from krigeflow.predictive.far_errors import FarErrors
from krigeflow.quantile_table import MASSES, SCORES

FEATURES = ("constant", "roughness_near", "roughness_wide", "log_kriging_std", "level")

_WILDEST = 12.0  # standard deviations; an error beyond counts as this
_RIDGE = 60.0  # the prior weight, in validation errors, of "this feature tells nothing"
_NORMAL_WEIGHT = 60.0  # likewise, of "the errors are normal"
_FEWEST = 20  # errors
_LEAST_VARIATION = 0.2  # of a log feature; one that varies less must not be scaled up into a large effect
_IMPUTATIONS, _GOLDEN = 4, (5**0.5 - 1) / 2  # multiples of the latter spread evenly over (0, 1)
_NORMAL_SIZE = (2 / np.pi) ** 0.5  # the mean size of a standard normal error
_SCORING_STEPS = 12  # a fixed number, so that rounding cannot change when the iteration ends


@dataclass(frozen=True, eq=False)
class Calibration:
    """With no arguments, the kriging variance and the normal law as they are."""

    shape: Floats = field(default_factory=SCORES.copy)  # the standardised error at each of the `SCORES`
    coefficients: Floats = field(default_factory=lambda: np.empty(0))  # of the log factor, on the `_features`
    limits: Floats = field(default_factory=lambda: np.empty((2, 0)))  # each feature is held to what validation saw
    far: FarErrors | None = None

    @classmethod
    def fitted(
        cls, latents: Sequence[Latent], observed: Sequence[Observation], included: Sequence[Bools], sites: Ints | None
    ) -> "Calibration":
        """From the included rows. `sites` gives each row's, since a site may have many."""
        seen = Observation.joined([each.mapped(f.transform.forward) for f, each in zip(latents, observed, strict=True)])
        mean, std = np.concatenate([f.mean for f in latents]), np.concatenate([f.std for f in latents])
        with np.errstate(divide="ignore", invalid="ignore"):
            errors, low, high = (((each - mean) / std).clip(-_WILDEST, _WILDEST) for each in (seen.values, *seen.ends))
        features = np.vstack([_features(latent) for latent in latents])
        known = np.concatenate(included) & np.isfinite(errors) & np.isfinite(features).all(axis=1)
        errors, features, censored = errors[known], features[known], seen.inexact[known]
        if len(errors) < _FEWEST or not errors.any():
            return cls()
        limits = np.quantile(features, [0.002, 0.998], axis=0)
        features = features.clip(*limits)
        low, high, sizes = low[known][censored], high[known][censored], np.full(len(errors), _NORMAL_SIZE)
        for _ in range(_IMPUTATIONS if censored.any() else 1):
            # A censored reading's error is drawn from what its interval leaves of the law so far.
            unit, levels = sizes[censored] / _NORMAL_SIZE, (np.arange(len(low)) * _GOLDEN + 0.5) % 1
            errors[censored] = unit * cut_normal_quantiles(low / unit, high / unit, levels)
            repeats = 1.0 if sites is None else _design_effect(errors, sites[known])
            coefficients = _log_linear(np.abs(errors), features, repeats)
            sizes = np.exp(coefficients[0] + features @ coefficients[1:])
        return cls(_shape(errors / sizes), coefficients, limits)

    def spread(self, latent: Latent) -> Floats:
        """The unit of `shape` at each target."""
        spread = latent.std
        if len(self.coefficients):
            features = _features(latent).clip(*self.limits)
            spread = spread * np.exp(self.coefficients[0] + (features * self.coefficients[1:]).sum(axis=1))
        if self.far is None:
            return spread
        return np.asarray(np.sqrt(self.far.widened((spread * self.unit) ** 2, latent)) / self.unit)

    @property
    def unit(self) -> float:
        """The standard deviation of `shape`."""
        return float(np.sqrt((self.shape - self.shape @ MASSES) ** 2 @ MASSES))

    def errors_at(self, scores: Floats) -> Floats:
        """The standardised errors at any normal scores; the tails run on as straight lines."""
        if scores is SCORES:
            return self.shape
        return np.asarray(np.interp(scores, SCORES, self.shape) * np.maximum(np.abs(scores) / SCORES[-1], 1))


def _features(latent: Latent) -> Floats:
    """The roughness nearby; the kriging error itself, which may grow too slowly into gaps; and the level."""
    return np.column_stack([latent.roughness, np.log(latent.std + 1e-150), latent.mean])


def _design_effect(errors: Floats, sites: Ints) -> float:
    """How many errors are worth one independent error. A hidden site has much the same one on every date."""
    centred = errors - errors.mean()
    return max(float((np.bincount(sites, centred) ** 2).sum() / (centred @ centred or 1)), 1.0)


def _log_linear(sizes: Floats, features: Floats, repeats: float) -> Floats:
    """A gamma regression with a log link and a ridge, by Fisher scoring. The intercept comes first."""
    centre, unit = features.mean(axis=0), features.std(axis=0)
    unit = np.where(unit > 1e-9 * np.abs(centre), unit, np.inf)
    unit[:-1] = np.maximum(unit[:-1], _LEAST_VARIATION)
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
