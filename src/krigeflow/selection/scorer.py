"""Scoring candidates on held-out readings, which gives their calibration, their ranks and the reported error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.errors import InputError
from krigeflow.model.arranging import Examined
from krigeflow.model.latent import Latent
from krigeflow.observations.decades import floor_of
from krigeflow.observations.observation import Observation
from krigeflow.predictive.bias import without_bias
from krigeflow.predictive.bounds import Bounds
from krigeflow.predictive.calibration import Calibration
from krigeflow.predictive.distribution import Distribution
from krigeflow.quantile_table import table_mean
from krigeflow.selection.folds import Fold
from krigeflow.selection.scores import Logarithms, crps

Latents = Sequence[Latent]  # one candidate's, fold by fold

_GROUPS = 5  # of folds, each of which is scored with what the others have taught


@dataclass(frozen=True, eq=False)
class Scorer:
    observed: Sequence[Observation]  # fold by fold
    included: Sequence[Bools]  # the readings to learn from: not those of a fold that is set aside
    calibrates: bool
    bounds: Bounds
    sites: Ints | None = None  # of the scored readings
    logarithms: Logarithms | None = None  # if the readings span decades

    @classmethod
    def of(cls, survey: Examined, folds: Sequence[Fold], calibrates: bool, bounds: Bounds) -> Self:
        readings, scored = survey.readings, [fold.scored for fold in folds]
        observed, included = tuple(map(readings.observation.take, scored)), tuple(each >= 0 for each in scored)
        logarithms = Logarithms(floor_of(readings.observation)) if survey.spans_decades else None
        return cls(observed, included, calibrates, bounds, readings.site[np.concatenate(scored)], logarithms)

    def calibration(self, latents: Latents) -> Calibration:
        if self.calibrates:
            calibration = Calibration.fitted(latents, self.observed, self.included, self.sites)
        else:
            calibration = Calibration()
        # Among decades a few readings decide the mean, and the median must not be moved for their sake. The mean of
        # censored readings is not known.
        if self.logarithms or any(each.inexact.any() for each in self.observed):
            return calibration
        observed = [
            np.where(rows, each.values, np.nan) for each, rows in zip(self.observed, self.included, strict=True)
        ]
        return without_bias(calibration, latents, observed, self.bounds)

    def table(self, latents: Latents, calibration: Calibration | None = None) -> Floats:
        """The calibrated quantiles of every scored reading."""
        calibration = calibration or self.calibration(latents)
        return np.vstack([Distribution(latent, calibration, self.bounds).table for latent in latents])

    def losses(self, tables: Sequence[Floats]) -> Floats:
        """For each candidate and included reading: half the CRPS and a quarter of the squared error, each against the
        best. A candidate whose CRPS and RMSE are both 1% higher has a mean loss that is 0.01 higher."""
        usable = np.concatenate(self.included) & np.all([np.isfinite(table[:, 0]) for table in tables], axis=0)
        truth, tables = Observation.joined(self.observed).take(usable), [table[usable] for table in tables]
        if not len(truth):
            return np.zeros((len(tables), 1))
        if self.logarithms:
            truth, tables = truth.mapped(self.logarithms), list(map(self.logarithms, tables))
        squared = np.array([truth.misses(table_mean(table)) ** 2 for table in tables])
        ranked = np.array([crps(truth, table) for table in tables])
        least = 1e-9 * np.abs(truth.values).max() or 1.0  # errors below are rounding
        return np.asarray(
            ranked / 2 / max(ranked.mean(axis=1).min(), least) + squared / 4 / max(squared.mean(axis=1).min(), least**2)
        )

    def squared_errors(self, candidates: Sequence[Latents]) -> Floats:
        """For each candidate and reading, on the transformed scale, against the mean of them all."""

        def misses(latent: Latent, truth: Observation) -> Floats:
            return truth.mapped(latent.transform.forward).misses(latent.mean)

        errors = np.array([np.concatenate(list(map(misses, each, self.observed))) for each in candidates])
        squared = errors[:, np.isfinite(errors).all(axis=0)] ** 2
        return np.asarray(squared / squared.mean()) if squared.any() else np.zeros((len(candidates), 1))

    def best(self, tables: Sequence[Floats], margin: float) -> int:
        """The first, unless another is better by so many standard errors. Smaller leads are mostly chance."""
        losses = self.losses(tables)
        return int(excess(losses, losses[0], margin).argmin())

    def out_of_fold_table(self, candidates: Sequence[Latents], tables: Sequence[Floats]) -> Floats:
        """For each fold, the quantiles of the candidate that the other folds prefer, as those calibrate it."""
        numbers = np.arange(len(self.observed)) % _GROUPS
        group, found = np.repeat(numbers, [len(truth) for truth in self.observed]), tables[0].copy()
        for aside in np.unique(numbers) if self.calibrates or len(candidates) > 1 else ():
            blind = replace(
                self, included=[rows & (n != aside) for n, rows in zip(numbers, self.included, strict=True)]
            )
            preferred = candidates[int(blind.losses(tables).mean(axis=1).round(7).argmin())]
            found[group == aside] = blind.table(preferred)[group == aside]
        if not np.isfinite(found[:, 0]).any():
            raise InputError("No held-out sample has another within reach; raise kriging.max_distance.")
        return found


def excess(losses: Floats, reference: Floats, errors: float) -> Floats:
    """Each row's mean loss above the reference's on the same values, plus so many standard errors of that."""
    differences = losses - reference
    spread = differences.std(axis=1) / np.sqrt(differences.shape[1])
    return np.asarray(np.round(differences.mean(axis=1) + errors * spread, 7))  # or rounding would break ties
