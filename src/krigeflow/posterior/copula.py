"""How the errors of different places, dates and depths go together: as normal scores, from conditional simulation.

Each target's own distribution turns its scores into values. So draws keep the published quantiles, and the covariance
adds only the dependence between them.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.geometry import spacing
from krigeflow.kriging.dense import marginal
from krigeflow.kriging.simulation.conditional import Simulator
from krigeflow.kriging.simulation.field import BATCH
from krigeflow.model.model import Model
from krigeflow.predictive.far_errors import FarErrors
from krigeflow.quantile_table import SCORES
from krigeflow.readings.places import Places
from krigeflow.readings.samples import Samples

_LONG_SILL, _LONG_RANGE = 2.0, 0.5  # of the variance that long ranges add at the widest gap, and of that gap


def normal_scores(
    model: Model, far: FarErrors | None, targets: Places, count: int, seed: int, with_noise: bool
) -> Floats:
    """A column for each realisation. Without the noise they vary less, as the ground does beside a reading."""
    simulator = _simulator(model.samples, model.covariance, far, max(count, BATCH), seed)
    ground = simulator.errors(targets, model.surface.when)
    whole = ground + simulator.noise(targets)
    errors, std = whole if with_noise else ground, whole.std(axis=1, keepdims=True)
    scores = (errors - errors.mean(axis=1, keepdims=True)) / np.where(std > 0, std, 1)
    return np.asarray(scores[:, :count].clip(SCORES[0], SCORES[-1]))


@lru_cache(maxsize=2)
def _simulator(samples: Samples, covariance: Covariance, far: FarErrors | None, count: int, seed: int) -> Simulator:
    """A survey cannot tell noise from structure that is finer than its spacing, unless its sites are read again.
    Counting the whole nugget as noise would let it average away over small cells, and leave zones' errors too low."""
    covariance, fine = marginal(covariance), Structure("exponential", spacing(samples.by_site().coords) / 2 or 1.0)
    own = [part for part in covariance.parts if isinstance(part.spatial, Microscale)]
    parts = [part for part in covariance.parts if part not in own]
    if samples.axes:
        covariance = replace(covariance, parts=(*parts, *(replace(part, spatial=fine) for part in own)))
    else:
        covariance = Covariance((*parts, Part(covariance.nugget / 2, fine)), covariance.nugget / 2)
    if far is not None:  # the variation at long range, which kriging removes among the samples and all far cells share
        shared = Part(_LONG_SILL * far.growth * far.widest, Structure("matern", _LONG_RANGE * far.widest, kappa=1.5))
        covariance = replace(covariance, parts=(*covariance.parts, shared))
    return Simulator(replace(samples, secondary=()), covariance, count, seed)
