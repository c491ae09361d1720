"""Local models by weighing variations of the survey's model against the samples near each anchor."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.packed import TINY
from krigeflow.covariance.parts import Covariance
from krigeflow.fitting.objectives.predictions import Predictions
from krigeflow.fitting.settings import SearchSettings
from krigeflow.model.local.field import LocalField, to_parameters
from krigeflow.neighbours.conditioning import from_earlier_ones
from krigeflow.neighbours.search import Index
from krigeflow.neighbours.smoothing import moving_average
from krigeflow.readings.samples import Samples

_PREDICTED = 12_000
_NEIGHBOURS = 14
_WINDOW = 120  # predicted samples around an anchor; their weights make them worth about half as many
_POOLED = 0.05  # the share of the whole survey's misfit that each anchor gets: a window of equal values has no scale
_PRIOR = 0.35  # the standard deviation of a local elongation about the survey's

# A hexagonal pattern of changes to the ellipse's elongation, each at three ranges.
_TURNS = [0j, *(r * np.exp(2j * np.pi * step / n) for r, n in ((0.3, 6), (0.65, 12)) for step in range(n))]
_CHANGES = np.array([[size, turn.real, turn.imag] for size in (-1.0, 0.0, 1.0) for turn in _TURNS])


def by_likelihood(samples: Samples, anchors: Floats, whole: Covariance, pins: SearchSettings, seed: int) -> LocalField:
    """Each anchor takes the posterior mean of the variations, with the scale that fits its samples.

    Every variation predicts the samples once, for all anchors, so the cost does not grow with their number.
    """
    lists = Predictions(samples, from_earlier_ones(samples, _PREDICTED, min(_NEIGHBOURS, len(samples) - 1), seed))
    changes = _CHANGES
    if not pins.anisotropic or any(map(pins.constrains, ("angle", "ratio", "range"))):
        changes = changes[~changes[:, 1:].any(axis=1)]
    if pins.constrains("range"):
        changes = changes[changes[:, 0] == 0]
    variations = LocalField(whole, anchors, to_parameters(whole.variogram) + np.pad(changes, ((0, 0), (2, 0))))
    packed = variations.packed(variations.parameters)
    errors, variances = lists.packed_errors(whole, [packed._replace(parameters=row[None]) for row in packed.parameters])
    columns = np.vstack([errors**2 / variances, np.log(variances)]).T.copy()
    window = min(_WINDOW, len(columns))
    misfit, width = np.hsplit(moving_average(Index(lists.predicted.coords), columns, anchors, window), 2)
    misfit += _POOLED * columns[:, : len(changes)].mean(axis=0) + TINY
    deviance = window / 2 * (np.log(misfit) + width) + ((changes / [1.0, _PRIOR, _PRIOR]) ** 2).sum(axis=1)
    posterior = np.exp((deviance.min(axis=1, keepdims=True) - deviance) / 2)
    posterior /= posterior.sum(axis=1, keepdims=True)
    parameters = posterior @ variations.parameters
    if not pins.pins_scale:
        parameters[:, :2] *= np.exp((posterior * np.log(misfit)).sum(axis=1, keepdims=True))
    return LocalField(whole, anchors, parameters)
