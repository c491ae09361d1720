"""Every setting that the model depends on."""

from collections.abc import Collection
from typing import Annotated, Self

from pydantic import Field, model_validator

from krigeflow.covariance.packed import refuse_invalid
from krigeflow.fitting.objectives import OBJECTIVES
from krigeflow.fitting.optimisers import OPTIMISERS
from krigeflow.fitting.settings import GeneticSettings
from krigeflow.model.clustering.partition import CLUSTERERS
from krigeflow.model.recipe import Method
from krigeflow.observations.transforms import TRANSFORMS
from krigeflow.outliers.rules import OUTLIER_RULES
from krigeflow.outliers.screening import SUSPECT
from krigeflow.selection.folds import ValidationSettings
from krigeflow.settings_group import Several, one_of


class ModelSettings(Method):
    """A choice lists the options that validation tries, starting from the first. A single value pins it."""

    outliers: Several[Annotated[str, one_of([*OUTLIER_RULES, SUSPECT])]] = ("keep",)
    """A choice: `keep` all rows, drop by `z-score`, or drop the flagged rows that are `contradicted` by their
    neighbours. `suspect` drops none: it fits the model without the readings that are far from their neighbours', and
    shows each near its own site."""
    z_limit: Annotated[float, Field(gt=0)] = 2.576
    """The z-score beyond which a row is flagged as an outlier; 2.576 is the two-sided 99% point."""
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

    def for_axes(self, axes: Collection[str]) -> tuple[Self, list[str]]:
        """These settings without what cannot serve readings with further axes, and a warning of each such thing."""
        if not axes:
            return self, []
        fit, warnings, named = self.fit, [], " and ".join(axes)
        if not OBJECTIVES[fit.objective].sees_axes:
            optimiser = "ga" if OPTIMISERS[fit.optimiser].needs_residuals else fit.optimiser
            warnings.append(
                f"fit.objective {fit.objective} compares variograms in the plane and cannot tell how the values vary "
                f"with {named}, so the likelihood was fitted in its place, by a short {optimiser} search and a polish."
            )
            ga = GeneticSettings(population=min(fit.ga.population, 50), generations=min(fit.ga.generations, 10))
            fit = fit.but(objective="likelihood", optimiser=optimiser, polish=True, log_scale=True, ga=ga)
        if 1 not in self.clusters or all(self.local_models):
            warnings.append(
                f"Clusters and local models vary a variogram of the plane alone, so with {named} they have no effect: "
                "one covariance serves the whole map."
            )
        return self.but(fit=fit, clusters=1, local_models=False), warnings

    def for_counts(self, presence: bool) -> Self:
        """A count has its own scale and mean, no outliers, and too little to say for more than one covariance."""
        plain = {"outliers": "keep", "transform": "identity", "trend_degree": 0, "clusters": 1, "local_models": False}
        fit = self.fit.but(own_range=False)
        return self.but(**plain, fit=fit, nested=False, isotropic=False, nugget=not presence)

    def method(self) -> Method:
        return self.only(Method)
