"""Choosing among recipes by cross-validation."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.modelling.candidates import ROUNDS, first_recipe, variations, without_each_covariate
from krigeflow.modelling.recipe import Recipe
from krigeflow.modelling.settings import ModelSettings
from krigeflow.modelling.stages import Examined
from krigeflow.modelling.trial import Trial, cross_validate
from krigeflow.runner import Job, Runner
from krigeflow.validation.calibration import Calibration
from krigeflow.validation.distribution import table_mean
from krigeflow.validation.folds import Fold, make_folds
from krigeflow.validation.judging import Judge, excess
from krigeflow.validation.scores import Scores, coverage

LEVELS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


@dataclass(frozen=True, eq=False)
class Candidate:
    recipe: Recipe
    scores: Scores  # on the folds that the choice was made on
    weight: float
    calibration: Calibration


@dataclass(frozen=True, eq=False)
class Choice:
    candidates: tuple[Candidate, ...]
    floor: float | None
    scheme: str
    folds: int
    scores: Scores  # of the whole procedure, on every scored row
    scores_without_outliers: Scores
    unreached: float  # the share of the held-out rows that got no prediction
    observed: Floats
    predicted: Floats
    coverage: tuple[float, ...]  # at each of the `LEVELS`

    @property
    def kept(self) -> list[Candidate]:
        return sorted((each for each in self.candidates if each.weight), key=lambda each: -each.weight)


@dataclass(frozen=True, eq=False)
class Contest:
    """What the candidates are judged on."""

    survey: Examined
    folds: tuple[Fold, ...]
    calibrate: bool
    non_negative: bool

    def judge(self, outlier_rule: str) -> Judge:
        rows = self.survey.rows
        trusted = ~np.isin(rows.origin, self.survey.flagged[outlier_rule])
        return Judge(
            [rows.values[fold.scored] for fold in self.folds],
            [trusted[fold.scored] for fold in self.folds],
            self.calibrate,
            0.0 if self.non_negative and rows.values[trusted].min() >= 0 else None,
        )


def choose(survey: Examined, settings: ModelSettings, run: Runner) -> Choice:
    folds = run("make-folds", make_folds, survey.rows, settings.validation, settings.seed)
    best = first_recipe(settings, survey)
    contest = Contest(survey, folds, settings.calibrate and not best.flat, settings.non_negative)
    trials: list[Trial] = []

    def validate(recipes: list[Recipe]) -> None:
        new = [recipe for recipe in recipes if all(recipe != trial.recipe for trial in trials)]
        jobs = [
            Job(f"validate-candidate-{number}", cross_validate, survey.rows, folds, recipe, contest.calibrate)
            for number, recipe in enumerate(new, len(trials) + 1)
        ]
        trials.extend(run.each(jobs))

    if rivals := variations(best, ("outliers",), settings, survey):
        validate([best, *rivals])
        best = run("choose-outlier-rule", choose_outlier_rule, contest, tuple(trials))
    for number, choices in enumerate(ROUNDS, 1):
        if rivals := variations(best, choices, settings, survey):
            validate([best, *rivals])
            best = run(f"rank-round-{number}", leader, contest, tuple(trials), best, 1.0 if number > 1 else 0.0)
        # After the first round, since a covariate may help on one scale of the values and not on another.
        while number == 1 and (rivals := without_each_covariate(best)):
            validate([best, *rivals])
            contenders = tuple(next(t for t in trials if t.recipe == recipe) for recipe in (best, *rivals))
            before, best = best, run(f"choose-among-{len(rivals)}-covariates", choose_covariates, contest, contenders)
            if best == before:
                break
    validate([best])
    scheme = settings.validation.scheme
    return run("choose-recipes", weigh, contest, tuple(trials), best, settings.members, scheme)


def choose_outlier_rule(contest: Contest, trials: tuple[Trial, ...]) -> Recipe:
    """The first rule, unless another does better by two standard errors on all rows, the flagged ones included.

    The rule is settled once for all candidates, since an average with one that kept a typing error would show it.
    """
    judge = contest.judge(trials[0].recipe.outliers)
    tables = [judge.table(trial.forecasts) for trial in trials]
    losses = replace(judge, trusted=[np.ones_like(rows) for rows in judge.trusted]).losses(tables)
    return trials[int(excess(losses, losses[0], errors=2).argmin())].recipe


def choose_covariates(contest: Contest, trials: tuple[Trial, ...]) -> Recipe:
    """The first recipe if each of its covariates gains half a standard error; else that without the least useful.

    They share a transform, and on its scale a few high values cannot drown the comparison.
    """
    squared = contest.judge(trials[0].recipe.outliers).squared_errors([trial.forecasts for trial in trials])
    gains = excess(squared[1:], squared[0], errors=-0.5)
    return trials[0 if gains.min() > 0 else 1 + int(gains.argmin())].recipe


def leader(contest: Contest, trials: tuple[Trial, ...], settled: Recipe, errors: float) -> Recipe:
    """`settled`, unless a rival is better by so many standard errors. Smaller leads are mostly chance."""
    judge, rivals = contest.judge(settled.outliers), [trials[int(i)] for i in _like(settled, trials)]
    losses = judge.losses([judge.table(trial.forecasts) for trial in rivals])
    own = [trial.recipe for trial in rivals].index(settled)
    behind = excess(losses, losses[own], errors)
    return rivals[int(behind.argmin()) if behind.min() < 0 else own].recipe


def weigh(contest: Contest, trials: tuple[Trial, ...], settled: Recipe, members: int, scheme: str) -> Choice:
    judge, rivals = contest.judge(settled.outliers), _like(settled, trials)
    zoned = np.array([trial.recipe.clusters > 1 or trial.recipe.local_models for trial in trials])[rivals]
    honest = judge.honest_table([trials[i].forecasts for i in rivals], zoned, members)
    tables, weights = [judge.table(trial.forecasts) for trial in trials], np.zeros(len(trials))
    weights[rivals] = judge.weights([tables[i] for i in rivals], zoned, members)

    truth, trusted = np.concatenate(judge.truths), np.concatenate(judge.trusted)
    reached = np.isfinite(honest[:, 0])
    trusted = trusted & reached if (trusted & reached).any() else reached
    return Choice(
        candidates=tuple(
            Candidate(
                trial.recipe, Scores.of(truth[trusted], table[trusted]), weight, judge.calibration(trial.forecasts)
            )
            for trial, table, weight in zip(trials, tables, weights.tolist(), strict=True)
        ),
        floor=judge.floor,
        scheme=scheme,
        folds=len(contest.folds),
        scores=Scores.of(truth[reached], honest[reached]),
        scores_without_outliers=Scores.of(truth[trusted], honest[trusted]),
        unreached=float(1 - reached.mean()),
        observed=truth[reached],
        predicted=table_mean(honest[reached]),
        coverage=tuple(coverage(truth[reached], honest[reached], level) for level in LEVELS),
    )


def _like(settled: Recipe, trials: tuple[Trial, ...]) -> Ints:
    """The trials that agree with what was settled for all: the outlier rule and the covariates."""
    shared = settled.outliers, settled.covariates
    return np.flatnonzero([(trial.recipe.outliers, trial.recipe.covariates) == shared for trial in trials])
