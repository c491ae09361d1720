"""What `krigeflow compare` compares."""

from typing import Annotated, Any, Literal

from pydantic import Field

from krigeflow.model.clustering.partition import CLUSTERERS
from krigeflow.settings_group import SettingsGroup, Several, one_of

# Each is a change to the `fit` settings. The first four are those of Yasojima and others.
METHODS: dict[str, dict[str, Any]] = {
    "ga": {"objective": "leave-one-out", "optimiser": "ga"},
    "gn-ils1": {"objective": "reweighted", "optimiser": "gauss-newton"},
    "gn-ils2": {"objective": "reweighted", "optimiser": "gauss-newton", "anisotropic": False},
    "lm-wls": {"objective": "cressie", "optimiser": "levenberg-marquardt", "anisotropic": False},
    "differential-evolution": {"objective": "leave-one-out", "optimiser": "differential-evolution"},
    "random-walk": {"objective": "cressie", "optimiser": "random-walk"},
    "fio": {"objective": "fio", "optimiser": "ga", "sill_is_variance": True},
    "likelihood": {"objective": "likelihood", "optimiser": "ga", "log_scale": True, "polish": True},
    "as-set": {},
}


class CompareSettings(SettingsGroup):
    """Every combination is run. All else comes from the other settings, and from the first option of each choice."""

    methods: Several[Annotated[str, one_of(METHODS)]] = ("ga", "gn-ils1", "gn-ils2", "lm-wls")
    """Also `differential-evolution`, `random-walk`, `fio`, `likelihood`, and `as-set` for the `fit` settings."""
    clusterers: Several[Annotated[str, one_of(CLUSTERERS)]] = ("kmeans", "ward")
    """The clusterers."""
    clusters: Several[Annotated[int, Field(ge=1, le=250)]] = (1, 2, 3)
    """The numbers of clusters."""
    trend_degrees: Several[Annotated[int, Field(ge=0, le=3)]] = (0, 2)
    """The degrees of the trend; 0 is no detrending."""
    protocol: Literal["leak-free", "paper"] = "leak-free"
    """`paper` drops the outliers and fits the trend before the folds are made, as Yasojima and others do. Held-out
    values then leak into the fit and outliers go unscored, so its errors are too low."""
