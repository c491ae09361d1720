"""What the regressor and the classifier share."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.utils import estimator_html_repr
from sklearn.utils.validation import check_is_fitted

from krigeflow.errors import KrigeflowWarning
from krigeflow.estimator.fitted import Fitted
from krigeflow.estimator.training import Training
from krigeflow.notebook.progress import notebook_progress
from krigeflow.raster.settings import MapSettings
from krigeflow.settings.run import Settings
from krigeflow.survey.files.in_memory import python_inputs

if TYPE_CHECKING:
    import xarray


class KrigingEstimator(BaseEstimator):  # type: ignore[misc]
    def __init__(
        self,
        preset: str = "auto",
        random_state: int | np.random.RandomState | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.preset = preset
        self.random_state = random_state
        self.settings = settings

    def _parameters(self) -> tuple[str, Any, Mapping[str, Any] | None]:
        return self.preset, self.random_state, self.settings

    def _fit(self, training: Training, settings: Settings) -> None:
        self._fitted = fitted = Fitted.on(training, settings)
        self.model_, layout, names = fitted.model, training.layout, training.covariates
        self.n_features_in_, self.crs_ = layout.width, layout.crs
        self.feature_importances_ = np.append([0, 0], self.model_.importances(len(names)))
        self.__dict__.pop("feature_names_in_", None)
        if position := getattr(layout, "names", ["x", "y"])[:2]:
            self.feature_names_in_ = np.array([*position, *names], dtype=object)
        self.validation_, self.log_validation_ = self.model_.scores, self.model_.choice.log_scores
        for warning in fitted.warnings:
            warnings.warn(warning, KrigeflowWarning, stacklevel=3)

    def _grid(
        self, given: dict[str, Any], covariates: Any, slices: tuple[Any, Any, Any], max_megabytes: float
    ) -> "xarray.Dataset":
        """`given` are settings of the map, and `slices` the dates, the depths and the start of any change."""
        from krigeflow.estimator.datasets import as_dataset
        from krigeflow.estimator.grids import krige_grid
        from krigeflow.estimator.slices import Slices

        fitted = self._checked()
        with python_inputs() as inputs, notebook_progress("Mapping"):
            settings = MapSettings.parse(inputs.plain({key: each for key, each in given.items() if each is not None}))
            rasters = inputs.plain(covariates, "covariates")
            gridded = krige_grid(fitted, settings, Slices.of(fitted, *slices), rasters, max_megabytes)
        for warning in gridded.warnings:
            warnings.warn(warning, KrigeflowWarning, stacklevel=3)
        return as_dataset(gridded, fitted.training)

    def _checked(self) -> Fitted:
        check_is_fitted(self)
        return self._fitted

    def _repr_html_(self) -> str:
        """Before a fit, scikit-learn's own diagram of the parameters."""
        if not hasattr(self, "model_"):
            return str(estimator_html_repr(self))
        from krigeflow.estimator.summary import model_card

        return model_card(self._fitted)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        as_html = get_config()["display"] == "diagram"
        return {"text/plain": repr(self)} | ({"text/html": self._repr_html_()} if as_html else {})
