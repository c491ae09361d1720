"""The observation of readings that are not amounts."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.observations.binomial import Binomial
from krigeflow.observations.categorical import Categorical
from krigeflow.observations.observation import Observation
from krigeflow.observations.poisson import Poisson


def of_a_kind(values: Floats, trials: Floats | None, effort: Floats | None, are_classes: bool) -> Observation:
    """From values as a survey holds them: codes of classes, or plain ratios."""
    if are_classes:
        return Categorical.of(values)
    if effort is not None:
        return Poisson.of(np.round(values * effort), effort)
    trials = np.ones(len(values)) if trials is None else trials
    return Binomial.of(np.round(values * trials), trials)
