"""`AutoKriging`: the pipeline as a scikit-learn estimator."""

from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from sklearn.base import RegressorMixin
from sklearn.utils import check_random_state

from krigeflow.arrays import Floats, finite
from krigeflow.errors import InputError
from krigeflow.estimator.arguments import checked_arguments
from krigeflow.estimator.base import KrigingEstimator
from krigeflow.estimator.measurements import as_counted
from krigeflow.posterior.posterior import Posterior
from krigeflow.survey.record import Survey
from krigeflow.survey.values.kinds import CLASS

if TYPE_CHECKING:
    import xarray


class AutoKriging(RegressorMixin, KrigingEstimator):  # type: ignore[misc]
    """Kriging with every modelling choice made from the data.

    It runs the stages of `krigeflow map` in this process, on all cores, and gives the same numbers. It passes
    scikit-learn's estimator checks, so it can be cloned, pickled and used in `Pipeline`, `cross_val_score` and
    `GridSearchCV`. A reading has some noise, so the prediction at its site need not equal it.

    Args:
        preset: "auto", or a published method: "paper", "fio" or "local".
        random_state: the seed. None takes the one in `settings`, or 0, so a fit always repeats.
        settings: changes to the preset, as a config file holds them; a key may be a path such as "fit.ga.population".

    Attributes:
        validation_: the cross-validated error, with `rmse`, `mae`, `bias`, `nmse`, `crps` and `coverage95`.
        log_validation_: the same for the base-10 logarithms, if the values span decades; otherwise None. The usual
            error is then a factor of `10 ** log_validation_.rmse`.
        crs_: the planar CRS that a survey or a GeoDataFrame's points were modelled in; otherwise None.
        n_features_in_: 2, plus the number of covariates in X.
        feature_names_in_: the names of x, y and the covariates, if they have any.
        feature_importances_: in that order, each covariate's share of what they all explain; 0 for x and y.

    Example:
        >>> X = np.random.default_rng(0).uniform(0, 100, (60, 2))
        >>> y = 20 + X[:, 0] / 10 + np.sin(X[:, 1] / 20)
        >>> model = AutoKriging().fit(X, y)
        >>> model.predict([[50, 31]]).round()
        array([26.])
    """

    def fit(
        self,
        X: ArrayLike | Survey,
        y: ArrayLike | None = None,
        dates: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        depths: ArrayLike | None = None,
        secondary: ArrayLike | None = None,
        errors: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        effort: ArrayLike | None = None,
    ) -> Self:
        """Choose and fit the model. Anything that a reader of the map should know is issued as a warning.

        Args:
            X: a survey from `read_survey`, which brings its values, dates, depths, limits and secondary variables.
                Its covariates are rasters, as in `settings={"covariates": ["height.tif"]}`.
                Or else a row for each sample: x and y in a projected CRS, then any covariates. In a GeoDataFrame the
                points give x and y, and every other column is a covariate. A frame's category, text and boolean
                columns are classes. A covariate may be NaN where it has no value.
            y: the measured values. If all are 0 or 1, they are absence and presence, and its chance is predicted;
                `settings={"reading.kind": "amount"}` says that they are not.
            dates: when each was measured. With them the model is one of space and time, and learns how fast readings
                age. Without them, a site's readings are averaged. Dates with a time zone become UTC, except after
                `fit(survey)`, where they keep their own clock as the survey's do.
            censored: for each value, True or "<" if it is only an upper limit, as that of a non-detect; ">" if it is
                only a lower one; else False or "". Such values are modelled as intervals. So are a survey's, unless it
                was read with a `detection_limit_factor`, or a paper's preset takes half of each limit.
            depths: of each reading, in any one unit; all negative is the same as all positive. With them the model has
                three dimensions, and each prediction needs a depth.
            secondary: a table with X's rows, of up to eight other variables that may help to predict y. It and y may
                be NaN where they were not measured. A target at one of those rows uses what was measured there.
            errors: each value's own standard error, or one for all, in the units of y. The larger it is, the less the
                value counts.
            trials: y counts the cases among so many examined, and their share is predicted.
            effort: y is a count that grows with this, such as the hours searched. The count for one unit is predicted.

        Returns:
            The estimator itself.

        Raises:
            ValueError: if a number is missing, there are fewer than five sites, or a setting is bad.

        Example:
            >>> AutoKriging(settings={"transform": "log"}).fit(X, y).validation_.nmse < 0.1
            True
        """
        extras = {"dates": dates, "censored": censored, "depths": depths, "secondary": secondary, "errors": errors}
        extras |= {"trials": trials, "effort": effort}
        training, settings = checked_arguments(X, y, extras, *self._parameters())
        if training.survey.kind == CLASS:
            raise InputError(f"{training.survey.name} holds classes; fit it with AutoKrigingClassifier.")
        self._fit(training, settings)
        return self

    def predict(
        self,
        X: ArrayLike | Survey,
        return_std: bool = False,
        dates: ArrayLike | None = None,
        depths: ArrayLike | None = None,
    ) -> Floats | tuple[Floats, Floats]:
        """The expected value at each target.

        Args:
            X: the targets, with the columns that `fit` was given; a DataFrame's are matched by name. After
                `fit(survey)`, their positions: an array in `crs_`, a GeoDataFrame in any CRS, a DataFrame with columns
                of coordinates, or a survey, which also brings its dates and depths. If the fitted survey came in
                degrees, so may they.
            return_std: also return the standard deviation of a new measurement at each target, nugget included.
                Of counts and presence, it is that of the true rate or chance.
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
        both = partial(Posterior.predict, read=lambda found: np.column_stack([found.mean, found.std]))
        mean, std = self._checked().ask(X, dates, depths, both).T
        return (mean, std) if return_std else mean

    def predict_quantiles(
        self,
        X: ArrayLike | Survey,
        levels: ArrayLike,
        dates: ArrayLike | None = None,
        depths: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        effort: ArrayLike | None = None,
    ) -> Floats:
        """Quantiles of a new measurement at each target.

        Args:
            X: the targets, as for `predict`.
            levels: probabilities between 0 and 1.
            dates: as for `predict`.
            depths: likewise.
            trials: after a fit with trials, one number or one for each target. The quantiles are then those of a new
                count over its trials. Without them, they are those of the true share.
            effort: likewise.

        Returns:
            An array with a row for each target and a column for each level.

        Example:
            >>> model.predict_quantiles([[50, 31]], [0.05, 0.95]).round()
            array([[26., 26.]])
        """
        wanted = np.atleast_1d(finite(levels, "levels"))
        if wanted.ndim > 1 or ((wanted <= 0) | (wanted >= 1)).any():
            raise InputError("levels holds something other than probabilities; give a list between 0 and 1.")
        if trials is not None or effort is not None:
            table = self._checked().ask(X, dates, depths, partial(Posterior.predict, read=lambda each: each.table))
            new = as_counted(np.zeros(len(table)), trials, effort)
            if type(new) is not type(self.model_.choice.held_out.truth):
                raise InputError(
                    "predict_quantiles takes trials or effort only if fit was given the same; leave it out."
                )
            return new.new_readings(table, ndtri(wanted))
        return self._checked().ask(
            X, dates, depths, partial(Posterior.predict, read=lambda each: each.quantiles(wanted))
        )

    def predict_exceedance(
        self, X: ArrayLike | Survey, threshold: float, dates: ArrayLike | None = None, depths: ArrayLike | None = None
    ) -> Floats:
        """The probability that a new measurement at each target is above a limit.

        Args:
            X: the targets, as for `predict`.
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
        chances = partial(Posterior.predict, read=lambda found: found.exceedance(float(limit)))
        return self._checked().ask(X, dates, depths, chances)

    def sample_y(
        self,
        X: ArrayLike | Survey,
        n_samples: int = 1,
        random_state: int | np.random.RandomState | None = 0,
        dates: ArrayLike | None = None,
        depths: ArrayLike | None = None,
    ) -> Floats:
        """Joint draws of new measurements at the targets. Each target's have the quantiles of `predict_quantiles`.

        Args:
            X: the targets, as for `predict`.
            n_samples: how many draws.
            random_state: their seed; None gives others at each call.
            dates: as for `predict`.
            depths: likewise.

        Returns:
            An array with a row for each target and a column for each draw.

        Example:
            >>> model.sample_y([[50, 31], [52, 31]], 500).mean(axis=1).round()
            array([26., 26.])
        """
        if not isinstance(n_samples, Integral) or n_samples < 1:
            raise InputError(f"n_samples is {n_samples!r}; give a whole number of 1 or more.")
        seed = int(check_random_state(random_state).randint(2**31))
        return self._checked().ask(X, dates, depths, lambda own, some: own.sample(some, int(n_samples), seed=seed))

    def predict_change(
        self, X: ArrayLike | Survey, since: ArrayLike, until: ArrayLike | None = None, depths: ArrayLike | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """How the value at each target changed between two dates, after a fit with dates.

        Args:
            X: the targets, as for `predict`.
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
        change, std, rise = self._checked().change(X, since, until, depths).T
        return change, std, rise

    def predict_grid(
        self,
        cell: float | None = None,
        mask: Any = None,
        dates: ArrayLike | None = None,
        depths: ArrayLike | None = None,
        exceed: ArrayLike = (),
        quantiles: ArrayLike = (),
        *,
        below: ArrayLike = (),
        since: ArrayLike | None = None,
        bounds: ArrayLike | None = None,
        out_crs: Any = None,
        reach: float | None = None,
        like: Any = None,
        covariates: Any = None,
        max_megabytes: float = 2000,
    ) -> "xarray.Dataset":
        """The maps that `krigeflow map` writes, in memory.

        Args:
            cell: the side of a cell, in the map's units; by default a round one that suits the samples' density.
            mask: polygons outside which cells are NaN: a file, a GeoDataFrame, Shapely's shapes or a GeoJSON dict.
                With no CRS of their own, they are in the one that the samples came in.
            dates: after a fit with dates, one date; the newest by default. A list, or "all" for every round, adds the
                dimension `time`.
            depths: after a fit with depths, one depth. A list adds the dimension `depth`; by default a few are chosen.
            exceed: upper limits, each of which gets a map of the probability of a value above it.
            quantiles: probabilities, each of which gets a map of that quantile.
            below: lower limits, likewise.
            since: also map the change since this date, or since the "previous" round.
            bounds: west, south, east and north, in the map's CRS.
            out_crs: the map's CRS; `crs_` by default.
            reach: cells farther than this from every sample are NaN.
            like: a raster file or a DataArray, whose CRS, cells and extent the map takes.
            covariates: if X had covariates, a raster file or a DataArray for each: a list in their order, or by their
                names in a dict, a Dataset, a folder or a stack.
            max_megabytes: the most memory that the result may take.

        Returns:
            A Dataset with its CRS and units. Its variables are named as the command's rasters: `prediction`, `median`,
            `std`, `lower95`, `upper95`, `clusters`, and those asked for, such as `exceed_500` and `quantile_0.9`.
            `since` adds `change`, `change_std` and `rise`. Write `maps["median"]` and `maps["std"]`, since
            `maps.median` and `maps.std` are xarray's own methods.

        Raises:
            ValueError: if the maps would take more than `max_megabytes`. `map_survey` writes maps of any size.

        Example:
            >>> maps = model.predict_grid(cell=2, exceed=26)
            >>> float(maps.prediction.sel(x=51, y=31).round()), float(maps.exceed_26.sel(x=91, y=31).round(2))
            (26.0, 1.0)
        """
        given = {"cell": cell, "mask": mask, "bounds": bounds, "crs": out_crs, "reach": reach, "like": like}
        given |= {"exceed": exceed, "below": below, "quantiles": quantiles}
        return self._grid(given, covariates, (dates, depths, since), max_megabytes)
