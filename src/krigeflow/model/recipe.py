"""A recipe: every choice that turns readings into a model."""

from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import Field

from krigeflow.fitting.fit import FitSettings
from krigeflow.model.clustering.settings import ClusteringSettings
from krigeflow.model.local.settings import LocalSettings
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.settings_group import SettingsGroup


class Method(SettingsGroup):
    """The settings that all candidate recipes share."""

    seed: Annotated[int, Field(ge=0)] = 0
    """Decides every random draw."""
    clustering: ClusteringSettings = ClusteringSettings()
    fit: FitSettings = FitSettings()
    local: LocalSettings = LocalSettings()
    kriging: NeighbourhoodSettings = NeighbourhoodSettings()


@dataclass(frozen=True, kw_only=True)
class Recipe:
    method: Method
    transform: str = "identity"
    trend_degree: int = 0
    clusterer: str = "kmeans"
    clusters: int = 1
    nugget: bool = True
    nested: bool = False
    isotropic: bool = False
    local_models: bool = False
    covariates: tuple[int, ...] = ()  # their numbers
    secondary: int = 0  # how many of the secondary variables it uses, from the first
    spans_decades: bool = False  # the readings do, so the logarithm keeps the lowest apart
    flat: bool = False  # the survey has no spatial structure, so its mean is the map

    @property
    def fit(self) -> FitSettings:
        fit = self.method.fit
        if self.nested:
            fit = fit.but(model=[f"{model}+exponential" for model in fit.model])
        if self.isotropic:
            fit = fit.but(anisotropic=False)
        return fit if self.nugget or fit.constrains("nugget") else fit.but(fixed=fit.fixed | {"nugget": 0})

    @property
    def kriging(self) -> NeighbourhoodSettings:
        return NeighbourhoodSettings(neighbours=None) if self.flat else self.method.kriging

    @property
    def stationary(self) -> "Recipe":
        """The recipe with one variogram, which its clusters or local variograms start from."""
        return replace(self, clusters=1, clusterer=Recipe.clusterer, local_models=False)

    def choices(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "method"}

    def __str__(self) -> str:
        if self.flat:
            return "the mean alone"
        zones = "one variogram" if self.clusters == 1 else f"{self.clusters} {self.clusterer} clusters"
        parts = (
            self.transform != "identity" and f"{self.transform} values",
            self.trend_degree and f"trend of degree {self.trend_degree}",
            self.covariates and f"{len(self.covariates)} covariate{'s' * (len(self.covariates) > 1)}",
            self.secondary and f"{self.secondary} secondary variable{'s' * (self.secondary > 1)}",
            "local variograms" if self.local_models else zones,
            self.nested and "nested",
            self.isotropic and "isotropic",
            not self.nugget and "no nugget",
        )
        return ", ".join(part for part in parts if isinstance(part, str))
