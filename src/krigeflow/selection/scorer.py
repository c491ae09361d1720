"""Scoring candidates on held-out rows, which gives their calibration, their weights and the reported error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from krigeflow.arrays import Bools, Floats, Ints
from krigeflow.errors import InputError
from krigeflow.model.bounds import Bounds
from krigeflow.model.calibration import Calibration
from krigeflow.model.distribution import Distribution, table_mean
from krigeflow.model.latent import Latent
from krigeflow.readings.intervals import Intervals
from krigeflow.selection.bias import without_bias
from krigeflow.selection.scores import Logarithms, crps

Forecasts = Sequence[Latent]  # one candidate's, fold by fold

_WORTH = 1000  # errors: more do not sharpen the weights, since nearby ones are not independent
_LEAST_WEIGHT = 0.04  # a lighter recipe is not worth the time to map it


@dataclass(frozen=True)
class Scorer:
    observed: Sequence[Intervals]  # fold by fold
    included: Sequence[Bools]  # the rows to learn from: not the outliers, nor those of a fold that is set aside
    calibrates: bool
    bounds: Bounds
    sites: Ints | None = None  # of the scored rows
    logarithms: Logarithms | None = None  # if the readings span decades

    def without(self, folds: Sequence[int]) -> "Scorer":
        return replace(self, included=[rows & (fold not in folds) for fold, rows in enumerate(self.included)])

    def calibration(self, forecasts: Forecasts) -> Calibration:
        if self.calibrates:
            calibration = Calibration.fitted(forecasts, self.observed, self.included, self.sites)
        else:
            calibration = Calibration()
        # Among decades a few readings decide the mean, and the median must not be moved for their sake. The mean of
        # censored readings is not known.
        if self.logarithms or any(each.censored.any() for each in self.observed):
            return calibration
        observed = [
            np.where(rows, each.values, np.nan) for each, rows in zip(self.observed, self.included, strict=True)
        ]
        return without_bias(calibration, forecasts, observed, self.bounds)

    def table(self, forecasts: Forecasts, calibration: Calibration | None = None) -> Floats:
        """The calibrated quantiles of every scored row."""
        calibration = calibration or self.calibration(forecasts)
        return np.vstack([Distribution([(1.0, forecast, calibration)], self.bounds).table for forecast in forecasts])

    def losses(self, tables: Sequence[Floats]) -> Floats:
        """For each candidate and included row: half the CRPS and a quarter of the squared error, each against the best.

        A candidate whose CRPS and RMSE are both 1% higher has a mean loss that is 0.01 higher.
        """
        usable = np.concatenate(self.included) & np.all([np.isfinite(table[:, 0]) for table in tables], axis=0)
        truth, tables = Intervals.joined(self.observed).take(usable), [table[usable] for table in tables]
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

    def squared_errors(self, candidates: Sequence[Forecasts]) -> Floats:
        """For each candidate and included row, on the transformed scale, against the mean of them all."""
        errors = np.array(
            [
                np.concatenate(
                    [
                        truth.mapped(f.transform.forward).misses(f.mean)
                        for f, truth in zip(each, self.observed, strict=True)
                    ]
                )
                for each in candidates
            ]
        )
        squared = errors[:, np.concatenate(self.included) & np.isfinite(errors).all(axis=0)] ** 2
        return np.asarray(squared / squared.mean()) if squared.any() else np.zeros((len(candidates), 1))

    def weights(self, tables: Sequence[Floats], zoned: Bools, most: int) -> Floats:
        """Shares for the `most` best candidates, the more even the fewer errors there are to tell them apart.

        Candidates with clusters or local models get at most half of the places and of the weight. They have
        more freedom to learn the sampling pattern, and on line surveys they can win validation with a worse map.
        """
        losses = self.losses(tables)
        behind = excess(losses, np.median(losses, axis=0), errors=1)  # an erratic candidate must earn its place
        behind -= behind.min()
        order, limited = np.argsort(behind, kind="stable"), most > 1 and not zoned.all()
        if limited:
            order = order[~zoned[order] | (np.cumsum(zoned[order]) <= most // 2)]
        weights = np.zeros(len(tables))
        weights[order[:most]] = np.exp(-behind[order[:most]] * np.sqrt(min(losses.shape[1], _WORTH))) + 1e-300
        if limited and weights[zoned].sum() > weights[~zoned].sum():
            weights[zoned] *= weights[~zoned].sum() / weights[zoned].sum()
        weights[weights < _LEAST_WEIGHT * weights.sum()] = 0
        return np.asarray(weights / weights.sum())

    def out_of_fold_table(self, candidates: Sequence[Forecasts], zoned: Bools, most: int) -> Floats:
        """The final model's quantiles for each fold, with the calibration and the weights learnt from the others."""
        groups = min(len(self.observed), 5)
        group = np.repeat(np.arange(len(self.observed)) % groups, [len(truth) for truth in self.observed])
        out_of_fold = self.table(candidates[0])
        for aside in range(groups if self.calibrates or len(candidates) > 1 else 0):
            blind = self.without(range(aside, len(self.observed), groups))
            tables = [blind.table(forecasts) for forecasts in candidates]
            pairs = zip(blind.weights(tables, zoned, most), tables, strict=True)
            out_of_fold[group == aside] = sum(weight * table[group == aside] for weight, table in pairs if weight)
        if not np.isfinite(out_of_fold[:, 0]).any():
            raise InputError("No held-out sample has another within reach; raise kriging.max_distance.")
        return out_of_fold


def excess(losses: Floats, reference: Floats, errors: float) -> Floats:
    """Each row's mean loss above the reference's on the same values, plus so many standard errors of that."""
    differences = losses - reference
    spread = differences.std(axis=1) / np.sqrt(differences.shape[1])
    return np.asarray(np.round(differences.mean(axis=1) + errors * spread, 7))  # or rounding would break ties
