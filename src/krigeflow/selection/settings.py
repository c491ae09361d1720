"""Every setting that the model depends on."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from krigeflow.covariance.packed import refuse_invalid
from krigeflow.model.clustering.partition import CLUSTERERS
from krigeflow.model.recipe import Method
from krigeflow.preprocess.outliers import OUTLIER_RULES
from krigeflow.preprocess.transforms import TRANSFORMS
from krigeflow.selection.folds import ValidationSettings
from krigeflow.settings_group import Several, one_of


class ModelSettings(Method):
    """A choice lists the options that validation tries, starting from the first. A single value pins it."""

    outliers: Several[Annotated[str, one_of(OUTLIER_RULES)]] = ("keep",)
    """A choice: `keep` all rows, drop by `z-score`, or drop the flagged rows that are `contradicted` by their
    neighbours. `suspect` drops none: it fits the model without the readings that are far from their neighbours', and
    shows each near its own site."""
    transform: Several[Annotated[str, one_of(TRANSFORMS)]] = ("identity",)
    """A choice: `identity`, `sqrt` or `log`. The last two need values of 0 or more."""
    trend_degree: Several[Annotated[int, Field(ge=0, le=3)]] = (0,)
    """A choice: the degree of the polynomial trend; 0 has none."""
    clusters: Several[Annotated[int, Field(ge=1, le=250)]] = (1,)
    """A choice: the number of clusters."""
    clusterer: Several[Annotated[str, one_of(CLUSTERERS)]] = ("kmeans",)
    """A choice: `kmeans` with a vote of the neighbours, or `ward`."""
    nugget: Several[bool] = (True,)
    """A choice: fit a nugget, or hold it at 0. Repeats that disagree give one all the same."""
    nested: Several[bool] = (False,)
    """A choice: add an exponential structure to the model."""
    isotropic: Several[bool] = (False,)
    """A choice: do without anisotropy."""
    local_models: Several[bool] = (False,)
    """A choice: krige each target with its own variogram, in place of clusters."""
    members: Annotated[int, Field(ge=1, le=20)] = 1
    """The most recipes that are averaged into the map."""
    calibrate: bool = False
    """Learn the size and shape of the errors from validation, in place of trusting the kriging variance."""
    non_negative: bool = True
    """Predict nothing below 0 if the survey has no negative value, and nothing above 0 if it has no positive one."""
    validation: ValidationSettings = ValidationSettings()

    @model_validator(mode="after")
    def _can_be_kriged(self) -> Self:
        for model in self.fit.model:
            for name in model.split("+"):
                refuse_invalid(name)
        if all(self.local_models) and 1 not in self.clusters:
            raise ValueError("local_models takes the place of clusters; set clusters to 1 or local_models to false")
        return self

    def method(self) -> Method:
        return self.only(Method)
