"""What each secondary variable gains under validation, and so whether it is used."""

from dataclasses import dataclass

import numpy as np

from krigeflow.selection.cross_validation import CrossValidation
from krigeflow.selection.scorer import excess
from krigeflow.selection.validation_data import ValidationData

_EVIDENCE = 0.5  # standard errors


@dataclass(frozen=True)
class Gain:
    """The share of the RMSE that it takes away, on the transformed scale, after the variables before it."""

    name: str
    transform: str
    on_the_map: float  # where nothing was measured
    at_sites: float  # where the secondary variables were
    is_used: bool


def weigh_secondary(data: ValidationData, trials: tuple[CrossValidation, ...]) -> tuple[Gain, ...]:
    """The variables are used up to the last that does better than any fewer, on the map and at sites together.

    Args:
        trials: with no secondary variable, with the first, with the first two, and so on.
    """
    scorer = data.scorer(trials[0].recipe.outliers)
    on_the_map = scorer.squared_errors([trial.forecasts for trial in trials])
    at_sites = scorer.squared_errors([trial.missed for trial in trials])
    both, used = np.hstack([on_the_map, at_sites]), 0
    for count in range(1, len(trials)):
        used = count if excess(both[[count]], both[used], errors=_EVIDENCE)[0] < 0 else used
    errors = np.sqrt([on_the_map.mean(axis=1), at_sites.mean(axis=1)]).T + 1e-12
    gains = (1 - errors[1:] / errors[:-1]).tolist()
    return tuple(
        Gain(each.name, each.transform.name, gains[number][0], gains[number][1], number < used)
        for number, each in enumerate(data.survey.secondary)
    )
