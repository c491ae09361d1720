"""`AutoKrigingClassifier`: maps of classes, as a scikit-learn classifier."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from krigeflow.arrays import Floats
from krigeflow.errors import InputError
from krigeflow.estimator.arguments import checked_arguments
from krigeflow.estimator.base import KrigingEstimator
from krigeflow.estimator.training import Training
from krigeflow.observations.categorical import Categorical
from krigeflow.posterior.posterior import Posterior
from krigeflow.survey.record import Survey
from krigeflow.survey.values.kinds import CLASS, MOST_CLASSES, PRESENCE, coded_classes

if TYPE_CHECKING:
    import xarray


class AutoKrigingClassifier(ClassifierMixin, KrigingEstimator):  # type: ignore[misc]
    """The chance of each class, from the position and any covariates. Each is kriged against all the others.

    Args:
        preset: as for `AutoKriging`.
        random_state: likewise.
        settings: likewise.

    Attributes:
        classes_: the labels, in the order of the columns of `predict_proba`.
        validation_: the cross-validated error. `rmse` is the root of the Brier score, and `nmse` is that score over
            the one of the survey's plain shares.
        feature_importances_: as for `AutoKriging`, like `crs_`, `n_features_in_` and `feature_names_in_`.

    Example:
        >>> X = np.random.default_rng(0).uniform(0, 100, (60, 2))
        >>> soils = AutoKrigingClassifier().fit(X, np.where(X[:, 0] > 50, "clay", "sand"))
        >>> soils.predict([[10, 50], [90, 50]]).tolist()
        ['sand', 'clay']
    """

    def fit(
        self,
        X: ArrayLike | Survey,
        y: ArrayLike | None = None,
        dates: ArrayLike | None = None,
        depths: ArrayLike | None = None,
    ) -> Self:
        """Fit the model.

        Args:
            X: as for `AutoKriging.fit`. A survey must be one of classes or of presence.
            y: each sample's label. There may be up to 50 different ones.
            dates: as for `AutoKriging.fit`.
            depths: likewise.

        Returns:
            The estimator itself.

        Example:
            >>> AutoKrigingClassifier().fit(X, X[:, 1] > 50).classes_.tolist()
            [False, True]
        """
        labels, y = (np.empty(0), y) if y is None or isinstance(y, str) else _numbered(y)
        training, settings = checked_arguments(X, y, {"dates": dates, "depths": depths}, *self._parameters())
        if isinstance(X, Survey):
            if X.kind not in (CLASS, PRESENCE):
                raise InputError(f"{X.name} was read as numbers; give read_survey kind='class', or use AutoKriging.")
            labels = np.array(list(X.class_names.values())) if X.class_names else np.arange(2)
        codes, names = training.survey.values, training.survey.class_names
        if not names:
            codes, names = coded_classes(codes, {float(number): str(each) for number, each in enumerate(labels)})
        self._fit(_of_classes(training, codes, names), settings)
        self.classes_, self._columns = labels, [list(names.values()).index(str(each)) for each in labels]
        return self

    def predict_proba(
        self, X: ArrayLike | Survey, dates: ArrayLike | None = None, depths: ArrayLike | None = None
    ) -> Floats:
        """The chance of each class at each target.

        Args:
            X: the targets, as for `AutoKriging.predict`.
            dates: likewise.
            depths: likewise.

        Returns:
            An array with a row for each target and a column for each of `classes_`. Each row sums to 1.

        Example:
            >>> bool(soils.predict_proba([[90, 50]])[0, 0] > 0.8)
            True
        """
        return self._checked().ask(X, dates, depths, Posterior.chances)[:, self._columns]

    def predict(
        self, X: ArrayLike | Survey, dates: ArrayLike | None = None, depths: ArrayLike | None = None
    ) -> NDArray[Any]:
        """The likeliest class at each target.

        Args:
            X: the targets, as for `AutoKriging.predict`.
            dates: likewise.
            depths: likewise.

        Returns:
            A label for each target.

        Example:
            >>> soils.predict([[10, 50]]).tolist()
            ['sand']
        """
        likeliest = self.predict_proba(X, dates, depths).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def predict_grid(
        self,
        cell: float | None = None,
        mask: Any = None,
        dates: ArrayLike | None = None,
        depths: ArrayLike | None = None,
        *,
        bounds: ArrayLike | None = None,
        out_crs: Any = None,
        reach: float | None = None,
        like: Any = None,
        covariates: Any = None,
        max_megabytes: float = 2000,
    ) -> "xarray.Dataset":
        """The maps that `krigeflow map` writes, in memory.

        Args:
            cell: as for `AutoKriging.predict_grid`.
            mask: likewise.
            dates: likewise.
            depths: likewise.
            bounds: likewise.
            out_crs: likewise.
            reach: likewise.
            like: likewise.
            covariates: likewise.
            max_megabytes: likewise.

        Returns:
            A Dataset. `class` holds the likeliest one's code, which its attributes `flag_values` and `flag_meanings`
            explain, and `chances` has a map for each class along the dimension `label`.

        Example:
            >>> maps = soils.predict_grid(cell=5)
            >>> bool(maps.chances.sel(label="clay").sel(x=90, y=50, method="nearest") > 0.8)
            True
        """
        given = {"cell": cell, "mask": mask, "bounds": bounds, "crs": out_crs, "reach": reach, "like": like}
        return self._grid(given, covariates, (dates, depths, None), max_megabytes)


def _numbered(y: Any) -> tuple[NDArray[Any], Floats]:
    """The labels in order, and each sample's place among them."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The number of unique classes")
        y = column_or_1d(np.asarray(y), warn=True)
        if (missing := pd.isna(y)).any():
            raise InputError(f"y is missing (NaN) in row {missing.argmax()}; leave out the rows that have no class.")
        check_classification_targets(y)
    labels, places = np.unique(y, return_inverse=True)
    if len(labels) > MOST_CLASSES:
        raise InputError(f"y holds {len(labels):,} classes, and at most {MOST_CLASSES} are mapped; merge some.")
    return labels, places.astype(float)


def _of_classes(training: Training, codes: Floats, names: dict[int, str]) -> Training:
    survey = replace(training.survey, values=codes, kind=CLASS, class_names=names)
    return replace(training, survey=survey, readings=replace(training.readings, observation=Categorical.of(codes)))
