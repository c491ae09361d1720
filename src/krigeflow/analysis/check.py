"""An independent check of a map, at targets where the value was measured too."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.observations.observation import Observation
from krigeflow.posterior.posterior import Posterior
from krigeflow.quantile_table import table_mean
from krigeflow.readings.places import Places
from krigeflow.selection.scores import Scores


@dataclass(frozen=True, eq=False)
class Check:
    observed: Floats
    predicted: Floats
    scores: Scores


def check_at(posterior: Posterior, targets: Places, observation: Observation) -> Check | None:
    """None if no target gets a prediction."""
    table = posterior.predict(targets, lambda found: found.table)
    if not (reached := np.isfinite(table[:, 0])).any():
        return None
    observation, table = observation.take(reached), table[reached]
    return Check(observation.values, table_mean(table), Scores.of(observation, table))
