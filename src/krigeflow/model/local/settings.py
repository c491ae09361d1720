"""The settings of local variograms."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from krigeflow.fitting.fit import FitSettings
from krigeflow.fitting.objectives import OBJECTIVES
from krigeflow.settings_group import SettingsGroup


class LocalSettings(SettingsGroup):
    measure: Literal["variogram", "covariance", "correlogram", "likelihood"] = "correlogram"
    """What each anchor's model is fitted to. `likelihood` weighs variations of the survey's model by how well they
    predict the samples nearby, and needs none of the settings for pairs."""
    weighting: Literal["ends", "midpoint"] = "ends"
    """Weigh a pair by the distances from the anchor to its two ends, or to its midpoint."""
    power: Annotated[float, Field(ge=0, le=10)] = 2.0
    """How fast the weight falls with distance; 0 gives the classic estimator everywhere."""
    offset: Annotated[float, Field(gt=0)] | None = None
    """What is added to each distance, in map units; null takes the samples' spacing."""
    anchors: (
        Annotated[int, Field(ge=1, le=10_000)] | str | Annotated[tuple[tuple[float, float], ...], Field(min_length=1)]
    ) = 400
    """About how many anchors the grid has; or a file of anchor points; or a list of x, y."""
    fit: FitSettings = FitSettings(objective="short-lags", optimiser="gauss-newton")
    """The fit at each anchor. Its model and kappa are those of the whole survey's fit."""

    @field_validator("fit", mode="before")
    @classmethod
    def _over_the_default(cls, given: Any) -> Any:
        return dict(cls.model_fields["fit"].default) | given if isinstance(given, dict) else given

    @field_validator("fit")
    @classmethod
    def _needs_no_samples(cls, fit: FitSettings) -> FitSettings:
        if OBJECTIVES[fit.objective].kriges:
            raise ValueError(
                f"an anchor has only a variogram, which {fit.objective} cannot use; take a least-squares objective"
            )
        return fit
