"""Covariates as the columns of a linear trend: as they are, or condensed into one by a learner."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from krigeflow.arrays import Floats, Ints

_FOLDS = 5
_LEARN_FROM = 10_000  # samples


def _forest(seed: int) -> Any:
    from sklearn.ensemble import RandomForestRegressor

    return RandomForestRegressor(25, min_samples_leaf=4, max_features=0.7, random_state=seed)


def _boosting(seed: int) -> Any:
    from sklearn.ensemble import GradientBoostingRegressor

    return GradientBoostingRegressor(n_estimators=50, subsample=0.7, min_samples_leaf=4, random_state=seed)


COVARIATE_MODELS: dict[str, Callable[[int], Any] | None] = {"linear": None, "forest": _forest, "boosting": _boosting}


@dataclass(frozen=True, eq=False)
class Regressors:
    """A learner's trees are not stored. They are grown again from the same rows and seed, so nothing is pickled."""

    model: str
    seed: int
    covariates: Floats  # standardised
    values: Floats  # likewise
    centre: Floats
    unit: Floats
    columns: Floats  # at the samples

    @classmethod
    def fitted(cls, covariates: Floats, values: Floats, model: str, seed: int) -> "Regressors":
        centre, unit = covariates.mean(axis=0), np.where(np.ptp(covariates, axis=0) > 0, covariates.std(axis=0), 1.0)
        standard = (covariates - centre) / unit
        plain = cls(model, seed, standard, (values - values.mean()) / (values.std() or 1.0), centre, unit, standard)
        if COVARIATE_MODELS[model] is None:
            return plain
        # Each sample gets the learner that never saw it. One that had would leave residuals far too small.
        learnt = np.empty((len(values), 1))
        for fold, learner in enumerate(plain._learners):
            if (held_out := plain._folds == fold).any():
                learnt[held_out, 0] = learner.predict(standard[held_out])
        fitted = replace(plain, columns=learnt)
        vars(fitted)["_learners"] = plain._learners
        return fitted

    @cached_property
    def _folds(self) -> Ints:
        return np.random.default_rng(self.seed).permutation(len(self.values)) % _FOLDS

    @cached_property
    def _learners(self) -> list[Any]:
        make, step = COVARIATE_MODELS[self.model], len(self.values) // _LEARN_FROM + 1
        taught = [np.flatnonzero(self._folds != fold)[::step] for fold in range(_FOLDS)]
        return [make(self.seed % 2**32).fit(self.covariates[i], self.values[i]) for i in taught] if make else []

    def held(self, covariates: Floats) -> Floats:
        """No farther beyond the samples' values than twice their span. A stray fill value would give any height."""
        low, high = (
            edge * self.unit + self.centre for edge in (self.covariates.min(axis=0), self.covariates.max(axis=0))
        )
        return np.asarray(covariates.clip(low - 2 * (high - low), high + 2 * (high - low)))

    def __call__(self, covariates: Floats) -> tuple[Floats, Floats]:
        """The columns at new places, and the variance of each among the folds' learners. NaN gives NaN."""
        standard = (self.held(covariates) - self.centre) / self.unit
        if not self._learners:
            return standard, np.zeros_like(standard)
        known, predictions = np.isfinite(standard).all(axis=1), np.full((_FOLDS, len(standard), 1), np.nan)
        if known.any():
            predictions[:, known, 0] = [learner.predict(standard[known]) for learner in self._learners]
        return predictions.mean(axis=0), predictions.var(axis=0, ddof=1)
