"""Choosing among recipes by cross-validation."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.fitting.fit import Fit
from krigeflow.model.bounds import Bounds
from krigeflow.model.calibration import Calibration
from krigeflow.model.recipe import Recipe
from krigeflow.model.runner import Job, Runner
from krigeflow.model.stages import ExaminedSurvey
from krigeflow.selection.candidates import STEPS, first_recipe, variations, without_each_covariate
from krigeflow.selection.cross_validation import CrossValidation, cross_validate
from krigeflow.selection.folds import make_folds
from krigeflow.selection.gains import Gain, weigh_secondary
from krigeflow.selection.held_out import HeldOut
from krigeflow.selection.scorer import excess
from krigeflow.selection.scores import Scores
from krigeflow.selection.settings import ModelSettings
from krigeflow.selection.validation_data import ValidationData

_SITES_FOR_TWO = 1000  # validation then tells the best recipes well, and more than two only make the map slower
_MISSED_VISITS = 10  # with fewer to validate on, a site is predicted as any other place


@dataclass(frozen=True, eq=False)
class Candidate:
    recipe: Recipe
    scores: Scores  # on the folds that the choice was made on
    weight: float
    calibration: Calibration
    fit: Fit | None = None  # its covariance, if the folds shared one


@dataclass(frozen=True, eq=False)
class Choice:
    candidates: tuple[Candidate, ...]
    bounds: Bounds
    calibrates: bool
    scheme: str
    folds: int
    held_out: HeldOut  # of the whole procedure
    unreached: float  # the share of the held-out rows that got no prediction
    at_sites: "Choice | None" = None  # for targets that are sites where something was measured, if there are such
    gains: tuple[Gain, ...] = ()  # of each secondary variable that was validated

    @property
    def kept(self) -> list[Candidate]:
        return sorted((each for each in self.candidates if each.weight), key=lambda each: -each.weight)

    @property
    def scores(self) -> Scores:
        return self.held_out.scores()

    @property
    def log_scores(self) -> Scores | None:
        """Of the base-10 logarithms, if the readings span decades."""
        return self.held_out.suited().scores() if self.held_out.logarithms else None

    @property
    def scores_without_outliers(self) -> Scores:
        """Without the suspects and the dropped rows."""
        return self.held_out.scores(only_ordinary=True)


class _Search:
    """The candidates that have been cross-validated so far, and the steps that move the best one."""

    def __init__(self, data: ValidationData, settings: ModelSettings, run: Runner) -> None:
        self.data, self.settings, self.run = data, settings, run
        self.trials: tuple[CrossValidation, ...] = ()

    def validate(self, *recipes: Recipe) -> tuple[CrossValidation, ...]:
        """The cross-validation of each recipe. None is run twice."""
        data, new = self.data, [recipe for recipe in recipes if all(recipe != each.recipe for each in self.trials)]
        rows, secondary = data.survey.rows, data.survey.secondary
        known = [next((each.wholes for each in self.trials if each.recipe.stationary == r.stationary), ()) for r in new]
        jobs = [
            Job(
                f"validate-candidate-{number}",
                cross_validate,
                rows,
                data.folds,
                recipe,
                data.calibrate,
                wholes,
                secondary,
            )
            for number, (recipe, wholes) in enumerate(zip(new, known, strict=True), len(self.trials) + 1)
        ]
        self.trials += tuple(self.run.each(jobs))
        return tuple(next(each for each in self.trials if each.recipe == recipe) for recipe in recipes)

    def select_outlier_rule(self, best: Recipe) -> Recipe:
        if not (alternatives := variations(best, ("outliers",), self.settings, self.data.survey)):
            return best
        return self.run("choose-outlier-rule", choose_outlier_rule, self.data, self.validate(best, *alternatives))

    def vary(self, best: Recipe, choices: tuple[str, ...], number: int, margin: float) -> Recipe:
        if not (alternatives := variations(best, choices, self.settings, self.data.survey)):
            return best
        self.validate(best, *alternatives)
        return self.run(f"rank-step-{number}", best_recipe, self.data, self.trials, current=best, margin=margin)

    def select_covariates(self, best: Recipe) -> Recipe:
        """Drops the least useful covariate, until each of the others helps."""
        while fewer := without_each_covariate(best):
            trials = self.validate(best, *fewer)
            chosen = self.run(f"choose-among-{len(fewer)}-covariates", choose_covariates, self.data, trials)
            if chosen == best:
                break
            best = chosen
        return best

    def weigh_secondary(self, best: Recipe) -> tuple[Gain, ...]:
        if not best.secondary:
            return ()
        trials = self.validate(*(replace(best, secondary=count) for count in range(best.secondary + 1)))
        return self.run("weigh-secondary-variables", weigh_secondary, self.data, trials)


def choose(survey: ExaminedSurvey, settings: ModelSettings, physical_bounds: Bounds, run: Runner) -> Choice:
    folds = run("make-folds", make_folds, survey.rows, settings.validation, settings.seed)
    best = first_recipe(settings, survey)
    data = ValidationData(survey, folds, settings.calibrate and not best.flat, settings.non_negative, physical_bounds)
    search = _Search(data, settings, run)
    best = search.select_outlier_rule(best)
    best = search.vary(best, ("transform",), number=1, margin=0.0)
    best = search.select_covariates(best)  # after the transform, since a covariate may help on one scale only
    if gains := search.weigh_secondary(best):
        best = replace(best, secondary=sum(gain.serves_the_map for gain in gains))
        for each in (best, _at_sites(best, gains)):
            search.validate(*variations(each, ("transform",), settings, survey))
    for number, choices in enumerate(STEPS, 2):
        best = search.vary(best, choices, number=number, margin=1.0)
    search.validate(best)
    members = min(settings.members, 2) if survey.rows.sites >= _SITES_FOR_TWO else settings.members
    return run("choose-recipes", weigh, data, search.trials, best, members, settings.validation.scheme, gains)


def choose_outlier_rule(data: ValidationData, trials: tuple[CrossValidation, ...]) -> Recipe:
    """The first rule, unless another does better by two standard errors on all rows, the flagged ones included.

    The rule is settled once for all candidates, since an average with one that kept a typing error would show it.
    """
    scorer = data.scorer(trials[0].recipe.outliers)
    tables = [scorer.table(trial.forecasts) for trial in trials]
    losses = replace(scorer, included=[np.ones_like(rows) for rows in scorer.included]).losses(tables)
    return trials[int(excess(losses, losses[0], errors=2).argmin())].recipe


def choose_covariates(data: ValidationData, trials: tuple[CrossValidation, ...]) -> Recipe:
    """The first recipe if each of its covariates gains half a standard error; else that without the least useful.

    They share a transform, and on its scale a few high values cannot drown the comparison.
    """
    squared = data.scorer(trials[0].recipe.outliers).squared_errors([trial.forecasts for trial in trials])
    gains = excess(squared[1:], squared[0], errors=-0.5)
    return trials[0 if gains.min() > 0 else 1 + int(gains.argmin())].recipe


def best_recipe(data: ValidationData, trials: tuple[CrossValidation, ...], current: Recipe, margin: float) -> Recipe:
    """`current`, unless another is better by `margin` standard errors. Smaller leads are mostly chance."""
    scorer, alternatives = data.scorer(current.outliers), [trials[int(i)] for i in _like(current, trials)]
    losses = scorer.losses([scorer.table(trial.forecasts) for trial in alternatives])
    own = [trial.recipe for trial in alternatives].index(current)
    behind = excess(losses, losses[own], errors=margin)
    return alternatives[int(behind.argmin()) if behind.min() < 0 else own].recipe


def weigh(
    data: ValidationData,
    trials: tuple[CrossValidation, ...],
    current: Recipe,
    members: int,
    scheme: str,
    gains: tuple[Gain, ...] = (),
) -> Choice:
    at_sites = None
    if sum(np.isfinite(each.mean).sum() for each in trials[0].missed) >= _MISSED_VISITS:
        missed = tuple(replace(each, forecasts=each.missed, missed=()) for each in trials)
        at_sites = weigh(data, missed, _at_sites(current, gains), members, scheme)
    scorer, alternatives = data.scorer(current.outliers), _like(current, trials)
    zoned = np.array([trial.recipe.clusters > 1 or trial.recipe.local_models for trial in trials])[alternatives]
    out_of_fold = scorer.out_of_fold_table([trials[i].forecasts for i in alternatives], zoned, members)
    calibrations, weights = [scorer.calibration(trial.forecasts) for trial in trials], np.zeros(len(trials))
    tables = [scorer.table(trial.forecasts, each) for trial, each in zip(trials, calibrations, strict=True)]
    weights[alternatives] = scorer.weights([tables[i] for i in alternatives], zoned, members)

    rows, included = data.survey.rows, np.concatenate(scorer.included)
    scored, reached = rows.take(data.scored), np.isfinite(out_of_fold[:, 0])

    def held_out(table: Floats) -> HeldOut:
        return HeldOut.of(scored, table, included, rows, scorer.logarithms)

    return Choice(
        candidates=tuple(
            Candidate(
                trial.recipe,
                held_out(table).scores(only_ordinary=True),
                weight,
                calibration,
                trial.fit,
            )
            for trial, table, weight, calibration in zip(trials, tables, weights.tolist(), calibrations, strict=True)
        ),
        bounds=scorer.bounds,
        calibrates=data.calibrate,
        scheme=scheme,
        folds=len(data.folds),
        held_out=held_out(out_of_fold),
        unreached=float(1 - reached.mean()),
        at_sites=at_sites,
        gains=gains,
    )


def _at_sites(recipe: Recipe, gains: tuple[Gain, ...]) -> Recipe:
    return replace(recipe, secondary=sum(gain.is_used for gain in gains))


def _like(current: Recipe, trials: tuple[CrossValidation, ...]) -> Ints:
    """The trials that agree with what was settled for all: the outlier rule, the covariates, and which secondary
    variables are left out."""
    shared, recipes = (current.outliers, current.covariates), [trial.recipe for trial in trials]
    return np.flatnonzero([(r.outliers, r.covariates) == shared and r.secondary <= current.secondary for r in recipes])
