"""An independent check of a map, at targets where the value was measured too."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.observations.counted import Counted
from krigeflow.observations.observation import Observation
from krigeflow.posterior.posterior import Posterior
from krigeflow.quantile_table import table_mean
from krigeflow.readings.places import Places
from krigeflow.selection.scores import Scores
from krigeflow.selection.skill import Skill


@dataclass(frozen=True, eq=False)
class Check:
    observed: Floats
    predicted: Floats
    scores: Scores
    skill: Skill | None = None

    def described(self) -> dict[str, Any]:
        """For `run.json`."""
        return asdict(self.scores) | (self.skill.described() if self.skill else {})


def check_at(posterior: Posterior, targets: Places, observation: Observation, codes: tuple[int, ...]) -> Check | None:
    """None if no target gets a prediction. `codes` are those of any classes."""
    table = posterior.chances(targets) if codes else posterior.predict(targets, lambda found: found.table)
    if not (reached := np.isfinite(table[:, 0])).any():
        return None
    observation, table = observation.take(reached), table[reached]
    if codes:
        of_classes = Skill.of_chances(observation.values[:, None] == codes, table)
        return Check(observation.values, np.array(codes)[table.argmax(axis=1)], of_classes.class_scores(), of_classes)
    skill = Skill.of_counts(observation, table_mean(table)) if isinstance(observation, Counted) else None
    return Check(observation.values, table_mean(table), Scores.of(observation, table), skill)
