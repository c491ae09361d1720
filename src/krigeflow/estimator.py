"""`AutoKriging`: the pipeline as a scikit-learn estimator."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from krigeflow.arrays import Floats, as_points, finite
from krigeflow.compiled.threads import serial_blas
from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.frames import Layout
from krigeflow.modelling.doubts import count_strange, doubts, of_targets
from krigeflow.modelling.model import fit_model
from krigeflow.modelling.settings import ModelSettings
from krigeflow.options import overlay
from krigeflow.runner import Runner
from krigeflow.settings import resolve
from krigeflow.validation.distribution import Distribution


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
        if idle := [
            key for key in overlay({}, self.settings or {}) if key not in (*ModelSettings.model_fields, "preset")
        ]:
            raise InputError(f"The setting {idle[0]} is for the command line and has no effect here; leave it out.")
        self._layout = Layout.of(X)
        points, values = as_points(self._layout.points(X), y, covariates=True)
        names = self._layout.names[2:] or [f"in column {column}" for column in range(2, points.shape[1])]
        for name, column in zip(names, points[:, 2:].T, strict=True):
            if np.ptp(values) and (column == values).all():
                raise InputError(f"The covariate {name} is y itself; drop it from X, as with frame[['geometry']].")
        with serial_blas():
            self.model_ = fit_model(points, values, settings, Runner())
        self.n_features_in_, self.crs_ = points.shape[1], self._layout.crs
        self.validation_ = self.model_.choice.scores
        for doubt in doubts(self.model_, names):
            warnings.warn(doubt, KrigeflowWarning, stacklevel=2)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The mean at each target and, if asked, the standard deviation of a new measurement there."""
        mean, std = self._predict(X, lambda found: np.column_stack([found.mean, found.std])).T
        return (mean, std) if return_std else mean

    def predict_quantiles(self, X: ArrayLike, levels: ArrayLike) -> Floats:
        """An array of shape (targets, levels)."""
        wanted = np.atleast_1d(finite(levels, "levels"))
        if wanted.ndim > 1 or ((wanted <= 0) | (wanted >= 1)).any():
            raise InputError("levels holds something other than probabilities; give a list between 0 and 1.")
        return self._predict(X, lambda found: found.quantiles(wanted))

    def predict_exceedance(self, X: ArrayLike, threshold: float) -> Floats:
        """The probability that a measurement at each target is above the threshold."""
        limit = finite(threshold, "threshold")
        if limit.ndim:
            raise InputError("threshold is a list; give one number at a time.")
        return self._predict(X, lambda found: found.exceedance(float(limit)))

    def _predict(self, X: ArrayLike, read: Callable[[Distribution], Floats]) -> Floats:
        check_is_fitted(self)
        targets = self._layout.points(X)
        found = self.model_.predict(targets, read)
        unreached = int(np.isnan(np.column_stack([found])).any(axis=1).sum())
        for doubt in of_targets(count_strange(self.model_, targets), unreached):
            warnings.warn(doubt, KrigeflowWarning, stacklevel=3)
        return found
