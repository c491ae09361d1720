"""The search among recipes: one choice at a time, each candidate cross-validated on the same folds."""

from dataclasses import replace

import numpy as np

from krigeflow.model.arranging import Examined
from krigeflow.model.recipe import Recipe
from krigeflow.model.runner import Job, Runner
from krigeflow.outliers.screening import Outliers
from krigeflow.predictive.bounds import Bounds
from krigeflow.selection.candidates import STEPS, first_recipe, variations
from krigeflow.selection.choice import Choice, best_recipe, choose_outlier_rule, settle
from krigeflow.selection.cross_validation import CrossValidation, cross_validate
from krigeflow.selection.folds import make_folds
from krigeflow.selection.gains import Gain, weigh_secondary
from krigeflow.selection.scorer import Scorer
from krigeflow.selection.settings import ModelSettings

_MANY_SITES = 800  # with fewer, each fit searches for itself


class Search:
    """It holds the candidates that have been cross-validated so far."""

    def __init__(self, survey: Examined, settings: ModelSettings, physical_bounds: Bounds, run: Runner) -> None:
        self._survey, self._settings, self._run, self._first = survey, settings, run, first_recipe(settings, survey)
        self._folds = run("make-folds", make_folds, survey.readings, settings.validation, settings.seed)
        keeps_sign = settings.non_negative and not survey.are_counts
        bounds = Bounds.of(survey.readings.observation, keeps_sign).within(physical_bounds)
        calibrates = settings.calibrate and not (self._first.flat or survey.are_counts)
        scorer = Scorer.of(survey, self._folds, calibrates, bounds)
        self._scorer = run.derived(scorer, survey, self._folds)
        self._trials: tuple[CrossValidation, ...] = ()

    def choose(self) -> Choice:
        best = self._vary(self._first, ("transform",), number=1, margin=0.0)
        gains = self._weigh_secondary(best)
        best = replace(best, secondary=sum(gain.serves_the_map for gain in gains))
        for number, choices in enumerate(STEPS, 2):
            best = self._vary(best, choices, number, margin=1.0)
        self._validate(best)
        scored = (self._survey.readings, self._folds, self._settings.validation.scheme)
        return self._run("choose-recipe", settle, self._scorer, *scored, self._trials, best, gains)

    def allows(self, choice: Choice) -> bool:
        """Whether a choice that was made on other readings could have come of these."""
        transforms = {each.recipe.transform for each in (choice, choice.at_sites) if each}
        start = choice.candidates[0].recipe, choice.bounds
        return start == (self._first, self._scorer.bounds) and transforms <= set(self._survey.transforms)

    def choose_outlier_rule(self, found: list[Outliers]) -> int:
        """Each rule keeps its outliers from the fits, and all readings are scored."""
        readings, jobs = self._survey.readings, []
        for outliers in found:
            aside = np.flatnonzero(np.isin(readings.origin, outliers.set_aside.origin))
            folds = tuple(replace(fold, held_out=np.union1d(fold.held_out, aside)) for fold in self._folds)
            name = f"validate-outliers-{outliers.rule}"
            jobs.append(Job(name, cross_validate, readings, folds, self._first, self._scorer.calibrates))
        return self._run("choose-outlier-rule", choose_outlier_rule, self._scorer, tuple(self._run.each(jobs)))

    def _validate(self, *recipes: Recipe) -> tuple[CrossValidation, ...]:
        """The cross-validation of each recipe. None is run twice."""
        survey, jobs = self._survey, list[Job[CrossValidation]]()
        starts_near = bool(survey.readings.axes) or survey.readings.sites > _MANY_SITES
        if starts_near and recipes[1:]:  # the others start from the first one's covariance
            self._validate(recipes[0])
        like = next((each.wholes for each in self._trials if starts_near and each.recipe == recipes[0]), ())
        for recipe in (recipe for recipe in recipes if all(recipe != each.recipe for each in self._trials)):
            known = next((each.wholes for each in self._trials if each.recipe.stationary == recipe.stationary), ())
            about = (survey.readings, self._folds, recipe, self._scorer.calibrates, known, survey.secondary, like)
            jobs.append(Job(f"validate-candidate-{len(self._trials) + len(jobs) + 1}", cross_validate, *about))
        self._trials += tuple(self._run.each(jobs))
        return tuple(next(each for each in self._trials if each.recipe == recipe) for recipe in recipes)

    def _vary(self, best: Recipe, choices: tuple[str, ...], number: int, margin: float) -> Recipe:
        if not (alternatives := variations(best, choices, self._settings, self._survey)):
            return best
        return self._run(f"rank-step-{number}", best_recipe, self._scorer, self._validate(best, *alternatives), margin)

    def _weigh_secondary(self, best: Recipe) -> tuple[Gain, ...]:
        if best.flat or not self._survey.secondary:
            return ()
        trials = self._validate(*(replace(best, secondary=count) for count in range(len(self._survey.secondary) + 1)))
        return self._run("weigh-secondary-variables", weigh_secondary, self._scorer, self._survey.secondary, trials)
