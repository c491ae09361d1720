"""The pipeline from a variable's readings to its posterior."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import reduce

import numpy as np

from krigeflow.arrays import subsample
from krigeflow.compiled.threads import one_of_many
from krigeflow.errors import InputError
from krigeflow.model.arranging import Examined, arrange, examine
from krigeflow.model.model import fit_recipe
from krigeflow.model.runner import Job, Runner
from krigeflow.model.secondary import fit_secondary
from krigeflow.observations.categorical import Categorical
from krigeflow.observations.counted import Counted
from krigeflow.outliers.screening import Outliers, remove_outliers
from krigeflow.posterior.posterior import Posterior, as_chances
from krigeflow.predictive.bounds import Bounds
from krigeflow.predictive.distribution import Distribution
from krigeflow.quantile_table import table_mean
from krigeflow.readings.record import Readings
from krigeflow.readings.rounds import ROUNDS_TO_LEARN, spell_day
from krigeflow.selection.choice import Choice
from krigeflow.selection.cross_validation import as_known_then
from krigeflow.selection.far_validation import validate_far
from krigeflow.selection.held_out import HeldOut
from krigeflow.selection.search import Search
from krigeflow.selection.settings import ModelSettings
from krigeflow.selection.skill import Skill

# Individuals times readings. A smaller generation spends its time in Python, where threads only wait for each other.
_WORTH_THREADS = 5000
# Scaling the classes' chances to sum to 1 flattens them. Validation chooses a power on them, under a log-normal prior.
_POWERS, _POWER_SPREAD = np.geomspace(1, 2.7, 21), 0.4
_SECONDARY = "secondary variables"
_LEARN_FROM = 100_000  # readings: the rounds that hold the newest so many choose the model; more would take longer
_MOST_GROWTH, _MOST_ROUNDS, _MOST_CHANGE = 2, 30, 1.5  # of the readings, since a choice, and of their variance
_KEPT = "The recipe, the covariance and the validation are those of the readings up to {}."


def fit_posterior(
    given: Readings,
    settings: ModelSettings,
    run: Runner,
    in_time: bool = False,
    physical_bounds: tuple[float | None, float | None] | None = None,
    secondary: Mapping[str, Readings] | None = None,
    earlier: Posterior | None = None,
) -> Posterior:
    """With `in_time` the model is one of space and time. Otherwise a site's readings are averaged.

    `earlier` is that of the first rounds of these readings. Its choice spares the search, for as long as it suits.
    """
    if given.unrastered:  # the variogram of what a radar leaves would not suit a day without one
        blanked = np.where(np.isin(np.arange(given.covariates.shape[1]), given.dated), np.nan, given.covariates)
        same, whole = (settings, run, in_time, physical_bounds, secondary), replace(given, unrastered=())
        found, plain = fit_posterior(whole, *same, earlier), fit_posterior(replace(whole, covariates=blanked), *same)
        return replace(found, without_rasters=plain, unrastered=given.unrastered)
    if isinstance(given.observation, Categorical):
        return _of_classes(given, settings.only(ModelSettings), run, in_time)
    if are_counts := isinstance(given.observation, Counted):
        settings = settings.for_counts(given.observation.is_presence)
    arranged = run("arrange", arrange, given, in_time)
    every, arrangement, bounds = run.derived(arranged[0], arranged), arranged[1], Bounds(*physical_bounds or ())
    readings, outliers = _screened(every, arrangement.spans_decades, settings.for_axes(every.axes)[0], bounds, run)
    survey = run("examine", examine, readings, arrangement.spans_decades)
    if secondary:
        method = settings.for_axes([_SECONDARY])[0].method()
        chain = run("fit-secondary-variables", fit_secondary, dict(secondary), readings, arrangement.rounds, method)
        survey = run.derived(replace(survey, secondary=chain), survey, chain)
    settings, notes = settings.for_axes([*readings.axes, *[_SECONDARY] * bool(survey.secondary)])
    if beyond := np.count_nonzero(given.values != given.values.clip(*bounds.ends)):
        notes.append(f"{beyond:,} readings lie beyond map.physical_bounds; check the bounds, and the readings' unit.")
    if readings.observation.usual_limit > -np.inf and given.values.min() >= 0 and not settings.non_negative:
        notes.append("A non-detect may lie any way under its limit, so the map can fall below 0; set non_negative.")
    suspects = replace(outliers.suspects, values=outliers.suspects.values.clip(*bounds.ends))

    is_small = settings.fit.ga.population * len(readings) < _WORTH_THREADS and not are_counts
    with one_of_many() if is_small else nullcontext():
        search = Search(_newest(survey, run), settings, bounds, run)
        kept = earlier if earlier and _still_suits(earlier, survey) and search.allows(earlier.choice) else None
        choice = kept.choice if kept else search.choose()
        if kept and kept.rounds:
            notes.append(_KEPT.format(spell_day(kept.rounds.ends[-1])))
        run.derived(readings, readings, choice)  # they are fitted by the recipe that was chosen
        model = fit_recipe(readings, choice.recipe, choice.calibrates, run, "", choice.fit, survey.secondary)
        far = run("validate-far", validate_far, model, readings, choice.calibration)
        if settings.calibrate and not choice.recipe.flat:
            choice = replace(choice, calibration=replace(choice.calibration, far=far))
        about = (replace(outliers, suspects=suspects), survey.has_structure, tuple(notes), tuple(secondary or ()))
        found = Posterior(model, choice, far, arrangement, *about, round=len(readings.rounds) - 1)
        if (other := choice.at_sites) is not None:
            if other.recipe != choice.recipe:
                model = fit_recipe(
                    readings, other.recipe, other.calibrates, run, "-at-sites", other.fit, survey.secondary
                )
            found = replace(found, at_sites=replace(found, model=model, choice=other))
        return found if kept else replace(found, choice=_scored_on_outliers(found, readings))


def fit_class(given: Readings, code: float, settings: ModelSettings, in_time: bool) -> Posterior:
    assert isinstance(given.observation, Categorical)
    return fit_posterior(
        replace(given, observation=given.observation.against_the_rest(code)), settings, Runner(), in_time
    )


def _of_classes(given: Readings, settings: ModelSettings, run: Runner, in_time: bool) -> Posterior:
    codes, counts = np.unique(given.values, return_counts=True)
    if len(codes) < 2:
        raise InputError("All samples are of one class, so there is nothing to map; check the column.")
    fitted = codes[len(codes) == 2 :].tolist()
    every = tuple(run.each(Job(f"fit-class-{code:g}", fit_class, given, code, settings, in_time) for code in fitted))
    held_out = [each.choice.held_out for each in every]  # the folds are the same for all
    scored = np.sort(reduce(np.intersect1d, (each.origin for each in held_out)))
    means = [table_mean(each.table)[np.intersect1d(each.origin, scored, return_indices=True)[1]] for each in held_out]
    seen, apart = given.values[scored, None] == codes, np.column_stack(means)
    costs = [
        np.log(each) ** 2 / (2 * _POWER_SPREAD**2) - np.log(as_chances(apart, each)[seen]).sum() for each in _POWERS
    ]
    power = float(_POWERS[np.round(costs, 6).argmin()])
    found = {"classes": every, "class_power": power, "class_skill": Skill.of_chances(seen, as_chances(apart, power))}
    return run.derived(replace(every[counts[-len(every) :].argmax()], **found), *every)  # type: ignore[arg-type]


def _screened(
    readings: Readings, spans_decades: bool, settings: ModelSettings, bounds: Bounds, run: Runner
) -> tuple[Readings, Outliers]:
    rules, best = list(dict.fromkeys(settings.outliers)), 0
    names = ["remove-outliers" + f"-{rule}" * bool(rules[1:]) for rule in rules]
    about = settings.z_limit, spans_decades
    found = list(run.each(Job(n, remove_outliers, readings, r, *about) for n, r in zip(names, rules, strict=True)))
    if len({each.set_aside.origin.tobytes() for _, each in found}) > 1:
        search = Search(run("examine-with-outliers", examine, readings, spans_decades), settings, bounds, run)
        best = search.choose_outlier_rule([outliers for _, outliers in found])
    return run.derived(found[best][0], found[best]), found[best][1]


def _newest(survey: Examined, run: Runner) -> Examined:
    readings = survey.readings
    oldest = min(np.sort(readings.round)[-_LEARN_FROM:][0], len(readings.rounds) - ROUNDS_TO_LEARN)
    if oldest <= 0:
        return survey
    return replace(survey, readings=run.derived(readings.take(readings.round >= oldest), readings))


def _still_suits(earlier: Posterior, survey: Examined) -> bool:
    """Only a covariance in time is one of all rounds. That of secondary variables is fitted anew with each."""
    readings, then, rounds = survey.readings, earlier.model.samples, earlier.rounds
    if rounds is None or earlier.choice.fit is None or earlier.secondary or survey.secondary:
        return False
    if readings.dated and earlier.model.slopes is None:
        return False
    if (list(then.axes), then.rounds.seasonal) != (list(readings.axes), readings.rounds.seasonal):
        return False
    is_old = readings.round < len(rounds)
    if len(readings.rounds) - len(rounds) >= _MOST_ROUNDS or len(readings) > _MOST_GROWTH * is_old.sum():
        return False
    with np.errstate(all="ignore"):
        values = readings.values if survey.are_counts else earlier.model.transform.forward(readings.values)
        return bool(1 / _MOST_CHANGE < values.var() / values[is_old].var() < _MOST_CHANGE)


def _scored_on_outliers(posterior: Posterior, kept: Readings) -> Choice:
    """No fit saw them, so they are predicted as held-out readings: the same share of them as of the others."""
    choice, aside = posterior.choice, posterior.outliers.set_aside
    if not len(aside):
        return choice
    some = aside.take(subsample(len(aside), math.ceil(len(aside) * len(choice.held_out.truth) / len(kept))))
    latent = as_known_then(posterior.model, some, buffer=np.zeros(len(some)))
    table = Distribution(latent, choice.calibration, choice.bounds).table
    return replace(choice, held_out=choice.held_out + HeldOut.of(some, table, False, kept, choice.held_out.logarithms))
