"""The one step that sets outliers aside. No recipe, fold or fit sees them after it."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Ints
from krigeflow.outliers.rules import OUTLIER_RULES
from krigeflow.outliers.suspects import Suspects, find_suspects
from krigeflow.readings.record import Readings
from krigeflow.readings.sites import MIN_SITES

SUSPECT = "suspect"  # the rule that drops nothing, since the map shows what it sets aside


@dataclass(frozen=True, eq=False)
class Outliers:
    rule: str
    set_aside: Readings
    suspects: Suspects  # of every round

    @property
    def dropped(self) -> Ints:
        """As indices into the survey."""
        return np.sort(self.set_aside.origin[: 0 if self.rule == SUSPECT else None])


def remove_outliers(
    readings: Readings, rule: str, z_limit: float, spans_decades: bool = False
) -> tuple[Readings, Outliers]:
    """The readings that are kept, and the others."""
    if rule == SUSPECT:
        aside, suspects = find_suspects(readings, spans_decades)
    else:
        aside, suspects = OUTLIER_RULES[rule](readings, z_limit), Suspects()
        aside &= len(np.unique(readings.site[~aside])) >= min(MIN_SITES, readings.sites)
    kept = readings.take(~aside)
    kept = replace(kept, observation=kept.observation.without_false_pattern(kept.round == kept.round.max()))
    return kept, Outliers(rule, readings.take(aside), suspects)
