"""`AutoKriging`: the pipeline as a scikit-learn estimator."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from krigeflow.arrays import Floats, as_coords, as_points, finite
from krigeflow.compiled.threads import serial_blas
from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.frames import as_table, working_crs
from krigeflow.modelling.doubts import doubts
from krigeflow.modelling.model import fit_model
from krigeflow.runner import Runner
from krigeflow.settings import resolve


class AutoKriging(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Kriging with every choice made from the data. It runs the stages of `krigeflow map`, to the same numbers.

    Args:
        preset: auto, paper, fio or local.
        random_state: the seed. None takes the one in `settings`, or 0: a fit is always repeatable.
        settings: changes to the preset, as a config file holds them; a key may be a path such as "fit.ga.population".

    Attributes:
        validation_: the cross-validated error, with `rmse`, `mae`, `bias`, `nmse`, `crps` and `coverage95`.
        crs_: the planar CRS that a GeoDataFrame's points were modelled in; otherwise None.
    """

    def __init__(
        self,
        preset: str = "auto",
        random_state: int | np.random.RandomState | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.preset = preset
        self.random_state = random_state
        self.settings = settings

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """X holds x and y in a projected CRS, then any covariates. In a GeoDataFrame the geometry gives x and y."""
        seed = self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = check_random_state(seed).randint(2**31)
        settings = resolve({"preset": self.preset}, self.settings or {}, {} if seed is None else {"seed": seed})
        self.crs_ = working_crs(X)
        table, names = as_table(X, self.crs_)
        points, values = as_points(table, y, covariates=True)
        with serial_blas():
            self.model_ = fit_model(points, values, settings, Runner())
        self.n_features_in_, self.validation_ = points.shape[1], self.model_.choice.scores
        self.__dict__.pop("feature_names_in_", None)
        if names:
            self.feature_names_in_ = np.array(names, dtype=object)
        covariates = names[2:] or [f"in column {column}" for column in range(2, points.shape[1])]
        for doubt in doubts(self.model_, covariates):
            warnings.warn(doubt, KrigeflowWarning, stacklevel=2)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The mean at each target and, if asked, the standard deviation of a new measurement there."""
        targets = self._targets(X)
        mean, std = self.model_.predict(targets, lambda found: np.column_stack([found.mean, found.std])).T
        return (mean, std) if return_std else mean

    def predict_quantiles(self, X: ArrayLike, levels: ArrayLike) -> Floats:
        """An array of shape (targets, levels)."""
        targets, wanted = self._targets(X), np.atleast_1d(finite(levels, "levels"))
        if wanted.ndim > 1 or ((wanted <= 0) | (wanted >= 1)).any():
            raise InputError("levels holds something other than probabilities; give a list between 0 and 1.")
        return self.model_.predict(targets, lambda found: found.quantiles(wanted))

    def predict_exceedance(self, X: ArrayLike, threshold: float) -> Floats:
        """The probability that a measurement at each target is above the threshold."""
        targets, limit = self._targets(X), float(finite(threshold, "threshold"))
        return self.model_.predict(targets, lambda found: found.exceedance(limit))

    def _targets(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        table, names = as_table(X, self.crs_)
        points, known = as_coords(table, "X", covariates=True), list(getattr(self, "feature_names_in_", ()))
        if names and sorted(names) == sorted(known):
            return np.ascontiguousarray(points[:, [names.index(name) for name in known]])
        if points.shape[1] != self.n_features_in_ or (names and known and names[2:] != known[2:]):
            raise InputError(
                f"X has the columns {names or points.shape[1]} but the model was fitted on "
                f"{known or self.n_features_in_}; give the same ones."
            )
        return points
