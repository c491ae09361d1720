"""`AutoKriging`: the pipeline as a scikit-learn estimator."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from krigeflow.analysis.change import predict_change
from krigeflow.analysis.seasons import season_warnings
from krigeflow.arrays import Floats, finite, warn_if_far_outside
from krigeflow.compiled.threads import serial_blas
from krigeflow.errors import InputError, KrigeflowWarning
from krigeflow.estimator.dates import as_dates
from krigeflow.estimator.frames import Layout
from krigeflow.estimator.measurements import as_depths, as_measured
from krigeflow.model.distribution import Distribution
from krigeflow.model.runner import Runner
from krigeflow.readings.places import DEPTH, Places
from krigeflow.readings.rounds import as_days
from krigeflow.selection.at_depth import depth_warnings, in_slices
from krigeflow.selection.diagnostics import count_out_of_range, model_warnings, target_warnings
from krigeflow.selection.ensemble import fit_model
from krigeflow.selection.on_date import date_warnings, on_date
from krigeflow.selection.settings import ModelSettings
from krigeflow.settings.run import resolve
from krigeflow.settings_group import overlay


class AutoKriging(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Kriging with every modelling choice made from the data.

    It runs the stages of `krigeflow map` in this process, and gives the same numbers. It follows scikit-learn's rules,
    so it can be cloned and used in `Pipeline`, `cross_val_score` and `GridSearchCV`.

    Args:
        preset: "auto", or a published method: "paper", "fio" or "local".
        random_state: the seed. None takes the one in `settings`, or 0, so a fit always repeats.
        settings: changes to the preset, as a config file holds them; a key may be a path such as "fit.ga.population".

    Attributes:
        validation_: the cross-validated error, with `rmse`, `mae`, `bias`, `nmse`, `crps` and `coverage95`.
        log_validation_: the same for the base-10 logarithms, if the values span decades; otherwise None. The usual
            error is then a factor of `10 ** log_validation_.rmse`.
        crs_: the planar CRS that a GeoDataFrame's points were modelled in; otherwise None.
        n_features_in_: 2, plus the number of covariates.

    Example:
        >>> X = np.random.default_rng(0).uniform(0, 100, (60, 2))
        >>> y = 20 + X[:, 0] / 10 + np.sin(X[:, 1] / 20)
        >>> model = AutoKriging().fit(X, y)
        >>> model.predict([[50, 31]]).round()
        array([26.])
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

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        dates: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        depths: ArrayLike | None = None,
        secondary: ArrayLike | None = None,
    ) -> Self:
        """Choose and fit the model. Anything that a reader of the map should know is issued as a warning.

        Args:
            X: a row for each sample: x and y in a projected CRS, then any covariates. In a GeoDataFrame the points
                give x and y, and every other column is a covariate.
            y: the measured values.
            dates: when each was measured. With them the model is one of space and time, and learns how fast readings
                age. Without them, a site's readings are averaged.
            censored: for each value, True or "<" if it is only an upper limit, as that of a non-detect; ">" if it is
                only a lower one; else False or "".
            depths: of each reading, in any one unit; all negative is the same as all positive. With them the model has
                three dimensions, and each prediction needs a depth.
            secondary: a table with X's rows, of up to eight other variables that may help to predict y. It and y may
                be NaN where they were not measured.

        Returns:
            The estimator itself.

        Raises:
            ValueError: if a number is missing, there are fewer than five sites, or a setting is bad.

        Example:
            >>> AutoKriging(settings={"transform": "log"}).fit(X, y).validation_.nmse < 0.1
            True
        """
        seed = self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = check_random_state(seed).randint(2**31)
        settings = resolve({"preset": self.preset}, self.settings or {}, {} if seed is None else {"seed": seed})
        given = overlay({}, self.settings or {})
        if set(given.get("map", ())) == {"physical_bounds"}:
            del given["map"]
        if idle := [key for key in given if key not in (*ModelSettings.model_fields, "preset")]:
            raise InputError(f"The setting {idle[0]} is for the command line and has no effect here; leave it out.")
        self._layout = Layout.of(X)
        places = self._layout.places(X)
        below = None if depths is None else as_depths(depths, len(places))
        self._downward = -1.0 if below is not None and np.sum(np.sign(below)) < 0 else 1.0
        measured, others = as_measured(
            places, y, dates, censored, None if below is None else self._downward * below, secondary
        )
        coords, values, self._depths = places.coords, measured.values, measured.depths
        names = self._layout.names[2:] or [f"in column {column}" for column in range(2, self._layout.width)]
        for name, column in zip(names, measured.places.covariates.T, strict=True):
            if np.ptp(values) and (column == values).all():
                raise InputError(f"The covariate {name} is y itself; drop it from X, as with frame[['geometry']].")
        with serial_blas():
            self.model_ = fit_model(
                measured, settings, Runner(), dates is not None, settings.map.physical_bounds, others
            )
            self._newest = self.model_ if dates is None else on_date(self.model_)
        self._corners = np.array([coords.min(axis=0), coords.max(axis=0)])
        self.n_features_in_, self.crs_ = self._layout.width, self._layout.crs
        self.validation_, self.log_validation_ = self.model_.choice.scores, self.model_.choice.log_scores
        for warning in model_warnings(self._newest, names):
            warnings.warn(warning, KrigeflowWarning, stacklevel=2)
        return self

    def predict(
        self, X: ArrayLike, return_std: bool = False, dates: ArrayLike | None = None, depths: ArrayLike | None = None
    ) -> Floats | tuple[Floats, Floats]:
        """The expected value at each target.

        Args:
            X: the targets, with the columns that `fit` was given.
            return_std: also return the standard deviation of a new measurement at each target, nugget included.
            dates: after a fit with dates, one for all targets or one for each; the newest by default. Only the
                readings up to the end of a date's round are used.
            depths: after a fit with depths, one for all targets or one for each.

        Returns:
            The means, or the means and the standard deviations, in the units of `y`.

        Example:
            >>> mean, std = model.predict([[50, 31], [130, 31]], return_std=True)
            >>> bool(std[0] < std[1])  # the second target lies outside the samples
            True
        """
        mean, std = self._predict(X, dates, depths, lambda found: np.column_stack([found.mean, found.std])).T
        return (mean, std) if return_std else mean

    def predict_quantiles(
        self, X: ArrayLike, levels: ArrayLike, dates: ArrayLike | None = None, depths: ArrayLike | None = None
    ) -> Floats:
        """Quantiles of a new measurement at each target.

        Args:
            X: the targets, with the columns that `fit` was given.
            levels: probabilities between 0 and 1.
            dates: as for `predict`.
            depths: likewise.

        Returns:
            An array with a row for each target and a column for each level.

        Example:
            >>> model.predict_quantiles([[50, 31]], [0.05, 0.95]).round()
            array([[26., 26.]])
        """
        wanted = np.atleast_1d(finite(levels, "levels"))
        if wanted.ndim > 1 or ((wanted <= 0) | (wanted >= 1)).any():
            raise InputError("levels holds something other than probabilities; give a list between 0 and 1.")
        return self._predict(X, dates, depths, lambda found: found.quantiles(wanted))

    def predict_exceedance(
        self, X: ArrayLike, threshold: float, dates: ArrayLike | None = None, depths: ArrayLike | None = None
    ) -> Floats:
        """The probability that a new measurement at each target is above a limit.

        Args:
            X: the targets, with the columns that `fit` was given.
            threshold: the limit, in the units of `y`.
            dates: as for `predict`.
            depths: likewise.

        Returns:
            A probability for each target.

        Example:
            >>> model.predict_exceedance([[10, 31], [90, 31]], 26).round(2)
            array([0., 1.])
        """
        limit = finite(threshold, "threshold")
        if limit.ndim:
            raise InputError("threshold is a list; give one number at a time.")
        return self._predict(X, dates, depths, lambda found: found.exceedance(float(limit)))

    def predict_change(
        self, X: ArrayLike, since: ArrayLike, until: ArrayLike | None = None, depths: ArrayLike | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """How the value at each target changed between two dates, after a fit with dates.

        Args:
            X: the targets, with the columns that `fit` was given.
            since: the earlier date.
            until: the later date; the newest by default.
            depths: as for `predict`.

        Returns:
            The difference of the two dates' predictions; the standard deviation of the difference between two new
            measurements; and the probability that the later one is higher.

        Example:
            >>> months = np.repeat(["2025-01-15", "2025-02-15", "2025-03-15"], 60)
            >>> readings = np.tile(y, 3) + np.repeat([0, 0, 2], 60) + np.random.default_rng(1).normal(0, 0.1, 180)
            >>> in_time = AutoKriging().fit(np.tile(X, (3, 1)), readings, dates=months)
            >>> change, std, rise = in_time.predict_change([[50, 31]], since="2025-01-15")
            >>> change.round(), rise.round(2)
            (array([2.]), array([1.]))
        """
        check_is_fitted(self)
        first = float(as_days(as_dates(since, "since", 1))[0])
        last = None if until is None else float(as_days(as_dates(until, "until", 1))[0])
        targets = self._targets(X, depths)
        found = in_slices(self.model_, targets, lambda model, some: predict_change(on_date(model, last, first), some))
        self._warn(targets, found, np.array([first, last or first]), stacklevel=3)
        for warning in season_warnings(on_date(self.model_, last), first):
            warnings.warn(warning, KrigeflowWarning, stacklevel=2)
        change, std, rise = found.T
        return change, std, rise

    def _targets(self, X: ArrayLike, depths: ArrayLike | None) -> Places:
        targets = self._layout.places(X)
        if depths is None:
            if self._depths is not None and np.ptp(self._depths):
                raise InputError("The model was fitted with depths, so each prediction needs one; give depths.")
            return targets
        if self._depths is None:
            raise InputError("The model was fitted without depths, so it cannot predict at one; give depths to fit.")
        below = as_depths(depths, len(targets))
        one_sided = self._depths.min() >= 0  # then either sign means the same
        return replace(targets, axes={DEPTH: np.abs(below) if one_sided else self._downward * below})

    def _predict(
        self, X: ArrayLike, dates: ArrayLike | None, depths: ArrayLike | None, read: Callable[[Distribution], Floats]
    ) -> Floats:
        check_is_fitted(self)
        targets = self._targets(X, depths)
        times = np.empty(0) if dates is None else as_days(as_dates(dates, "dates", len(targets)))
        start = self.model_ if len(times) else self._newest
        found = in_slices(start, targets, lambda model, some: model.predict(some, read), times if len(times) else None)
        self._warn(targets, found, times, stacklevel=4)
        return found

    def _warn(self, targets: Places, found: Floats, times: Floats, stacklevel: int) -> None:
        unreached, rounds = int(np.isnan(np.column_stack([found])).any(axis=1).sum()), self.model_.rounds
        of_axes = list(date_warnings(rounds, times.max(), times.min())) if rounds and len(times) else []
        if self._depths is not None and DEPTH in targets.axes:
            of_axes += depth_warnings(self._depths, targets.axes[DEPTH])
        for warning in (*target_warnings(count_out_of_range(self.model_, targets), unreached), *of_axes):
            warnings.warn(warning, KrigeflowWarning, stacklevel=stacklevel)
        warn_if_far_outside(targets.coords, self._corners, stacklevel)
