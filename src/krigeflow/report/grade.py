"""Whether a map is fit to publish. The rules are those of the manual's table, in docs/outputs.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from krigeflow.selection.ensemble import Model
from krigeflow.selection.scores import Scores
from krigeflow.survey.record import Survey

FIT, CARE, UNFIT = GRADES = ("fit", "care", "unfit")

_LITTLE, _NEXT_TO_NOTHING = 0.5, 0.1  # of the variance, explained under validation
_FEW_SITES = 30  # with fewer, the validation that the other rules rest on is itself uncertain
_MOSTLY = 0.5  # of the readings are non-detects, so that the map shows the substitute more than the site


@dataclass(frozen=True)
class _LowCoverage:
    share: float
    errors: float  # standard errors below 95%, so that chance alone seldom lowers a grade

    def holds_for(self, scores: Scores) -> bool:
        return scores.coverage95 < min(self.share, 0.95 - self.errors * math.sqrt(0.95 * 0.05 / scores.rows))


_NARROW, _FAILING = _LowCoverage(share=0.9, errors=2), _LowCoverage(share=0.8, errors=3)


def verdict(model: Model, survey: Survey) -> dict[str, Any]:
    """The worst grade that any rule gives, and the reasons: first those that decide it."""
    found = sorted(_findings(model, survey), key=lambda each: -GRADES.index(each[0]))
    return {"grade": found[0][0], "reasons": [reason for _, reason in found]}


def _findings(model: Model, survey: Survey) -> Iterator[tuple[str, str]]:
    scores = model.choice.scores_without_outliers
    explained = max(1 - scores.nmse, 0)
    skill = f"At held-out sites the map explains {explained:.0%} of the variance"
    if not np.ptp(np.delete(survey.values, model.suspects.rows)):
        yield CARE, "The ordinary readings all have one value, so there is nothing to test the map on."
    elif explained < _NEXT_TO_NOTHING:
        yield UNFIT, f"{skill}, so it is next to no better than the mean."
    elif explained < _LITTLE:
        yield CARE, f"{skill}, so it shows only the broad pattern."
    else:
        yield FIT, f"{skill}."

    held = f"Its 95% intervals held {scores.coverage95:.0%} of the held-out values"
    if _FAILING.holds_for(scores):
        yield UNFIT, f"{held}, so its errors and probabilities cannot be trusted."
    elif _NARROW.holds_for(scores):
        yield CARE, f"{held}, so the true errors are larger than it shows."
    else:
        yield FIT, f"{held}."

    if model.sites < _FEW_SITES:
        yield CARE, f"It rests on only {model.sites} sites."
    if len(model.suspects):
        names = list(dict.fromkeys(survey.site_names(model.suspects.rows[:100])))
        listed = ", ".join(names[:5]) + " and others" * (len(names) > 5)
        yield CARE, f"It shows suspect readings at {listed}, which need to be confirmed."
    if dropped := len(model.members[0].dropped):
        yield CARE, f"It leaves out {dropped:,} readings that were dropped as outliers."
    if (censored := survey.censored.mean()) > _MOSTLY:
        yield CARE, f"{censored:.0%} of the readings give only a limit."
