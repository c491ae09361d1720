"""Automatic kriging for scheduled regional mapping.

The names in ``__all__`` are the public Python interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from krigeflow.covariance.experimental import experimental_variogram
    from krigeflow.covariance.variogram import Variogram
    from krigeflow.estimator.auto_kriging import AutoKriging
    from krigeflow.estimator.classifier import AutoKrigingClassifier
    from krigeflow.fitting.api import fit_variogram
    from krigeflow.kriging.api import krige
    from krigeflow.notebook.api import read_survey
    from krigeflow.pipeline.api import map_survey

__all__ = [
    "AutoKriging",
    "AutoKrigingClassifier",
    "Variogram",
    "experimental_variogram",
    "fit_variogram",
    "krige",
    "map_survey",
    "read_survey",
]

# Imported on first use, so that `krigeflow --help` does not wait for numba and scikit-learn.
_HOMES = {
    "AutoKriging": "estimator.auto_kriging",
    "AutoKrigingClassifier": "estimator.classifier",
    "Variogram": "covariance.variogram",
    "experimental_variogram": "covariance.experimental",
    "fit_variogram": "fitting.api",
    "krige": "kriging.api",
    "map_survey": "pipeline.api",
    "read_survey": "notebook.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'krigeflow' has no attribute {name!r}")
    return getattr(import_module(f"krigeflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
