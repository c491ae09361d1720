"""Whether a map is fit to publish. The rules are those of the manual's table, in docs/outputs.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from krigeflow.analysis.compliance.limits import Limit
from krigeflow.analysis.whole_map import WholeMap
from krigeflow.posterior.posterior import Posterior
from krigeflow.quantile_table import table_mean
from krigeflow.selection.held_out import HeldOut
from krigeflow.selection.scores import Scores
from krigeflow.selection.skill import NO_SKILL, Skill
from krigeflow.survey.record import Survey

FIT, CARE, UNFIT = GRADES = ("fit", "care", "unfit")

_NEARLY_ALL, _LITTLE, _NEXT_TO_NOTHING = 0.9, 0.5, 0.1  # of the variance, explained under validation
_EXTRAPOLATED = 0.1  # of the cells
_WIDER = 1.4  # times the error near the samples: twice the variance
_FEW_SITES = 30  # with fewer, the validation that the other rules rest on is itself uncertain
_MOSTLY = 0.5  # of the readings are non-detects, so that the map says little of most of the area
_GOOD_CALLS, _POOR_CALLS = 0.75, 0.55  # the mean of the shares called right on either side of a limit; a guess gets 0.5
_TOO_SURE = 0.05  # by which the chance of the likeliest outcome may pass the share that came true
_FEWEST_CALLS = 5  # readings on each side
_WORST = 0.1  # the share of the held-out readings whose misses say where to sample


@dataclass(frozen=True)
class _LowCoverage:
    share: float
    errors: float  # standard errors below 95%, so that chance alone seldom lowers a grade

    def holds_for(self, scores: Scores) -> bool:
        return scores.coverage95 < min(self.share, 0.95 - self.errors * math.sqrt(0.95 * 0.05 / scores.rows))


_NARROW, _FAILING = _LowCoverage(share=0.9, errors=2), _LowCoverage(share=0.8, errors=3)


def verdict(model: Posterior, whole: WholeMap, survey: Survey, limits: tuple[Limit, ...] = ()) -> dict[str, Any]:
    """The worst grade that any rule gives, and the reasons: first those that decide it."""
    found = sorted(_findings(model, whole, survey, limits), key=lambda each: -GRADES.index(each[0]))
    return {"grade": found[0][0], "reasons": [reason for _, reason in found]}


def _findings(
    model: Posterior, whole: WholeMap, survey: Survey, limits: tuple[Limit, ...]
) -> Iterator[tuple[str, str]]:
    held_out, scores, remedy = model.choice.held_out, whole.suited, _remedy(model, survey, limits)
    fill_gaps = f"Add samples where it has none, {_where(limits, ', '.join(survey.spell_places(whole.emptiest)))}."
    if len(model.suspects):
        names = list(dict.fromkeys(survey.site_names(model.suspects.rows[:100])))
        listed = ", ".join(names[:5]) + " and others" * (len(names) > 5)
        yield CARE, f"It shows suspect readings at {listed}, which need to be confirmed; sample there again."
    calls = [found for limit in limits if (found := _of_calls(held_out, limit, remedy))]
    yield from calls

    explained = max(1 - scores.nmse, 0)
    skill = f"The map explains {explained:.0%} of the variance" + " of the logarithms" * bool(held_out.logarithms)
    if whole.is_worse:  # the calls then speak only for the ground near the samples
        skill, calls, remedy = f"{skill}, over all of its cells", [], fill_gaps
    if model.only_limit is not None:
        yield CARE, f"The ordinary readings only say {model.only_limit}; ask the laboratory to measure further."
    elif not np.ptp(np.delete(survey.values, model.suspects.rows)):
        yield (
            CARE,
            "The ordinary readings all have one value, so there is nothing to test the map on; check the column.",
        )
    elif model.skill is not None:
        yield _of_skill(model.skill, remedy)
    elif explained < _NEXT_TO_NOTHING:  # with a limit, the calls are what will be used
        yield CARE if calls else UNFIT, f"{skill}, so it is next to no better than the mean. {remedy}"
    elif explained < _LITTLE and not calls:
        yield CARE, f"{skill}, so it shows only the broad pattern. {remedy}"
    else:
        yield FIT, f"{skill}."

    held = f"Its 95% intervals held {scores.coverage95:.0%} of the held-out values"
    widen = "Keep calibrate on and the variogram free, and map unlike groups, such as two aquifers, apart with --by."
    if model.skill is not None and model.skill.chances is not None:
        yield _of_chances(model.skill)
    elif _FAILING.holds_for(scores):
        yield UNFIT, f"{held}, so its errors and probabilities cannot be trusted. {widen}"
    elif _NARROW.holds_for(scores):
        yield CARE, f"{held}, so the true errors are larger than it shows. {widen}"
    else:
        yield FIT, f"{held}."

    where = "" if whole.is_worse and explained < _LITTLE else f" {fill_gaps}"
    if whole.extrapolated > _EXTRAPOLATED:
        yield CARE, f"On {whole.extrapolated:.0%} of its area it extrapolates beyond what could be tested.{where}"
    elif whole.by_gaps > _WIDER and explained < _NEARLY_ALL and where:
        yield CARE, f"Its wide gaps make its error {whole.by_gaps:.1f} times that near the samples.{where}"
    if model.sites < _FEW_SITES:
        yield CARE, f"It rests on only {model.sites} sites; add some, {_where(limits, _worst_sites(model, survey))}."
    if dropped := len(model.outliers.dropped):
        yield CARE, f"It leaves out {dropped:,} readings that were dropped as outliers; outliers: suspect keeps them."
    if (censored := survey.censored.mean()) > _MOSTLY:
        yield CARE, f"{censored:.0%} of the readings give only a limit; a lower one would say more of the clean ground."


def _of_skill(skill: Skill, remedy: str) -> tuple[str, str]:
    measure, plain = ("Brier score", "share") if skill.measure == "brier" else ("deviance", "rate")
    found = (
        f"At held-out sites the map's {measure} is {skill.score:.3g}, against {skill.plain:.3g} for the survey's plain "
        f"{plain}: a gain of {max(skill.gain, 0):.0%}."
    )
    if skill.gain >= _NEXT_TO_NOTHING:
        return FIT, found
    return CARE if skill.gain >= NO_SKILL else UNFIT, f"{found} {remedy}"


def _of_chances(skill: Skill) -> tuple[str, str]:
    right, scores = skill.described()["accuracy"], skill.two_sided().class_scores()
    found = f"Its likeliest outcome was right at {right:.0%} of the held-out sites"
    found += f", and it expected {right + scores.bias:.0%}"
    if scores.bias > max(_TOO_SURE, 2 * math.sqrt(right * (1 - right) / scores.rows)):
        return CARE, f"{found}, so its chances are too sure. Map unlike groups apart with --by."
    return FIT, f"{found}."


def _of_calls(held_out: HeldOut, limit: Limit, remedy: str) -> tuple[str, str] | None:
    """The map calls a place past the limit if its median is. None if too few readings lie on one side to tell."""
    truth, medians = held_out.truth, held_out.table[:, held_out.table.shape[1] // 2]
    sign = 1 if limit.side == "over" else -1
    least, most = np.sort([sign * (end - limit.value) for end in truth.ends], axis=0)
    past, clear = (least >= 0) & (most > 0) & held_out.ordinary, (most <= 0) & held_out.ordinary
    called = sign * (medians - limit.value) > 0
    if min(past.sum(), clear.sum()) < _FEWEST_CALLS:
        return None
    found = (
        f"At held-out sites the map finds {called[past].sum():,} of the {past.sum():,} readings {limit}, "
        f"and clears {(~called[clear]).sum():,} of the {clear.sum():,} others."
    )
    right = (called[past].mean() + 1 - called[clear].mean()) / 2
    return (FIT, found) if right >= _GOOD_CALLS else (CARE if right >= _POOR_CALLS else UNFIT, f"{found} {remedy}")


def _where(limits: tuple[Limit, ...], places: str) -> str:
    """The largest misses lie inside a plume, where a new site says little of who is past a limit."""
    return "at the places that krigeflow advise gives" if limits else f"first near {places}"


def _remedy(model: Posterior, survey: Survey, limits: tuple[Limit, ...]) -> str:
    spans_time = survey.period is not None and survey.period[0] != survey.period[1]
    period = "try a shorter period with --where" if model.rounds else "map one date with --at"
    return (
        "If the sites differ in aquifer, depth or kind, map each apart with --by; "
        + f"{period}; " * spans_time
        + f"or add sites, {_where(limits, _worst_sites(model, survey))}."
    )


def _worst_sites(model: Posterior, survey: Survey) -> str:
    """Where the held-out readings were missed most."""
    found = model.choice.held_out.suited()
    misses = np.abs(found.truth.misses(table_mean(found.table))) * found.ordinary
    rows = found.origin[np.argsort(-misses, kind="stable")[: max(int(_WORST * len(misses)), 3)][:100]]
    return ", ".join(list(dict.fromkeys(survey.site_names(rows)))[:3])
