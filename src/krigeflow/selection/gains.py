"""What each secondary variable gains under validation, and so whether it is used."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.model.secondary import Secondary
from krigeflow.selection.cross_validation import CrossValidation
from krigeflow.selection.scorer import Scorer, excess

# In standard errors. Two smooth fields often agree by chance, which misleads most where neither was measured.
_EVIDENCE_ON_THE_MAP, _EVIDENCE_AT_SITES = 1.0, 0.5


@dataclass(frozen=True)
class Gain:
    """The share of the RMSE that it takes away, on the transformed scale, after the variables before it."""

    name: str
    transform: str
    on_the_map: float  # where nothing was measured
    at_sites: float  # where the secondary variables were
    serves_the_map: bool
    is_used: bool  # at sites, if not on the map


def weigh_secondary(
    scorer: Scorer, secondary: tuple[Secondary, ...], trials: tuple[CrossValidation, ...]
) -> tuple[Gain, ...]:
    """The variables are used up to the last that does better than any fewer.

    Args:
        trials: with no secondary variable, with the first, with the first two, and so on.
    """
    on_the_map = scorer.squared_errors([trial.latents for trial in trials])
    at_sites = scorer.squared_errors([trial.missed for trial in trials])
    mapped = _most_that_help(on_the_map, _EVIDENCE_ON_THE_MAP)
    used = max(mapped, _most_that_help(at_sites, _EVIDENCE_AT_SITES))
    errors = np.sqrt([on_the_map.mean(axis=1), at_sites.mean(axis=1)]).T + 1e-12
    gains = (1 - errors[1:] / errors[:-1]).tolist()
    return tuple(
        Gain(each.name, each.transform.name, gains[number][0], gains[number][1], number < mapped, number < used)
        for number, each in enumerate(secondary)
    )


def _most_that_help(squared_errors: Floats, evidence: float) -> int:
    best = 0
    for count in range(1, len(squared_errors)):
        best = count if excess(squared_errors[[count]], squared_errors[best], evidence)[0] < 0 else best
    return best
