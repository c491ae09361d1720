"""The stages that choose among cross-validated recipes, and the record of their choice."""

from dataclasses import dataclass, replace

import numpy as np

from krigeflow.fitting.fit import Fit
from krigeflow.model.recipe import Recipe
from krigeflow.predictive.bounds import Bounds
from krigeflow.predictive.calibration import Calibration
from krigeflow.readings.record import Readings
from krigeflow.selection.cross_validation import CrossValidation
from krigeflow.selection.folds import Fold
from krigeflow.selection.gains import Gain
from krigeflow.selection.held_out import HeldOut
from krigeflow.selection.scorer import Scorer
from krigeflow.selection.scores import Scores

Trials = tuple[CrossValidation, ...]

_MISSED_VISITS = 10  # with fewer to validate on, a site is predicted as any other place


@dataclass(frozen=True, eq=False)
class Candidate:
    recipe: Recipe
    scores: Scores  # on the folds that the choice was made on


@dataclass(frozen=True, eq=False)
class Choice:
    recipe: Recipe
    calibration: Calibration
    fit: Fit | None  # its covariance, if the folds shared one
    candidates: tuple[Candidate, ...]
    bounds: Bounds
    calibrates: bool
    scheme: str
    folds: int
    held_out: HeldOut  # of the whole procedure
    unreached: float  # the share of the held-out readings that got no prediction
    at_sites: "Choice | None" = None  # for targets that are sites where something was measured, if there are such
    gains: tuple[Gain, ...] = ()  # of each secondary variable that was validated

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


def choose_outlier_rule(scorer: Scorer, trials: Trials) -> int:
    """The first, unless another does better by two standard errors."""
    return scorer.best([scorer.table(trial.latents) for trial in trials], margin=2.0)


def best_recipe(scorer: Scorer, trials: Trials, margin: float) -> Recipe:
    """The first, unless another is better by `margin` standard errors."""
    return trials[scorer.best([scorer.table(trial.latents) for trial in trials], margin)].recipe


def settle(
    scorer: Scorer,
    readings: Readings,
    folds: tuple[Fold, ...],
    scheme: str,
    trials: Trials,
    best: Recipe,
    gains: tuple[Gain, ...] = (),
) -> Choice:
    """Calibrates the best recipe, and scores the procedure that found it."""
    scored, recipes = readings.take(np.concatenate([fold.scored for fold in folds])), [t.recipe for t in trials]

    def choice(trials: Trials, most_secondary: int, chosen: Recipe | None) -> Choice:
        calibrations = [scorer.calibration(trial.latents) for trial in trials]
        tables = [scorer.table(trial.latents, each) for trial, each in zip(trials, calibrations, strict=True)]
        rivals = [n for n, r in enumerate(recipes) if r.secondary <= most_secondary]
        of_rivals = [tables[n] for n in rivals]
        number = recipes.index(chosen) if chosen else rivals[scorer.best(of_rivals, margin=0.0)]
        out_of_fold = scorer.out_of_fold_table([trials[n].latents for n in rivals], of_rivals)
        *own, whole = (HeldOut.of(scored, t, True, readings, scorer.logarithms) for t in (*tables, out_of_fold))
        return Choice(
            recipe=recipes[number],
            calibration=calibrations[number],
            fit=trials[number].fit,
            candidates=tuple(Candidate(recipe, each.scores()) for recipe, each in zip(recipes, own, strict=True)),
            bounds=scorer.bounds,
            calibrates=scorer.calibrates,
            scheme=scheme,
            folds=len(folds),
            held_out=whole,
            unreached=1 - len(whole.truth) / len(scored),
            gains=gains,
        )

    found = choice(trials, best.secondary, best)
    if sum(np.isfinite(each.mean).sum() for each in trials[0].missed) < _MISSED_VISITS:
        return found
    missed = tuple(replace(each, latents=each.missed) for each in trials)
    return replace(found, at_sites=choice(missed, sum(gain.is_used for gain in gains), None))
