"""The settings that the parameter space, the objectives and the optimisers read."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from krigeflow.covariance.lags import LagSettings
from krigeflow.covariance.shapes import SHAPES
from krigeflow.settings_group import SettingsGroup, Several, suggest

PARAMETERS = ("nugget", "psill", "range", "kappa", "angle", "ratio")
Probability = Annotated[float, Field(ge=0, le=1)]


def _known_structures(model: str) -> str:
    names = [name.strip() for name in model.split("+")]
    for name in names:
        if name not in SHAPES:
            raise ValueError(f"{name!r} is no variogram model; {suggest(name, SHAPES)}")
    return "+".join(names)


class GeneticSettings(SettingsGroup):
    population: Annotated[int, Field(ge=4)] = 50
    """The number of individuals."""
    generations: Annotated[int, Field(ge=1)] = 20
    """The number of generations, the random first one included."""
    crossover: Probability = 0.9
    """The chance that a pair of parents is crossed."""
    mutation: Probability = 0.1
    """The chance that a child's gene mutates."""
    tournament: Annotated[int, Field(ge=1)] = 3
    """How many individuals compete to be a parent."""
    elite: Annotated[int, Field(ge=0)] = 2
    """How many of the best individuals pass on unchanged."""
    laplace_scale: Annotated[float, Field(gt=0)] = 0.35
    """How far children stray from their parents, as a share of the parents' distance."""
    mutation_power: Annotated[float, Field(gt=0)] = 4.0
    """The higher, the smaller the usual mutation."""
    crowding: bool = False
    """Let each child compete only with its nearer parent, in place of tournaments and elitism."""

    @model_validator(mode="after")
    def _room_for_children(self) -> Self:
        if self.elite >= self.population:
            raise ValueError("the elite fills the whole population; make it smaller")
        return self


class WalkSettings(SettingsGroup):
    directions: Annotated[int, Field(ge=1)] = 10_000
    """The most directions that the random walk tries."""
    step: Annotated[float, Field(gt=0)] = 0.1
    """Its first step, as a share of each parameter's span."""


class SearchSettings(SettingsGroup):
    model: Several[Annotated[str, AfterValidator(_known_structures)]] = ("matern",)
    """The variogram model, such as `spherical` or the nested `spherical+exponential`. A list makes it a gene."""
    anisotropic: bool = True
    """Fit an angle and a ratio."""
    fixed: dict[str, float] = Field(default_factory=dict)
    """Parameters to hold: nugget, psill, range, kappa, angle or ratio; `range_2` is the second structure's."""
    bounds: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """The lowest and highest value of parameters, in place of those that follow from the data."""
    start: dict[str, float] = Field(default_factory=dict)
    """Where the search starts, in place of the variance, half the longest distance and kappa 0.5."""
    log_scale: bool = False
    """Search the nugget, sill, range, kappa and ratio by their logarithms."""
    sill_is_variance: bool = False
    """Hold the nugget and partial sill to the variance together, unless the partial sill is fixed or bounded."""
    polish: bool = False
    """Finish the search with a local one."""
    average: bool = False
    """With the `likelihood` objective, and up to 500 samples and 12 parameters, take the mean of the plausible
    variograms, weighted by how well each fits, in place of the best one. It replaces the polish."""
    own_range: bool = False
    """Count no more of the nugget as noise than is plausible for a laboratory, and give the rest a short range, so that
    the map agrees with its sites. `fit_variogram` gives the same nugget either way."""
    fio_weight: Probability = 0.5
    """The share of the interpolation error in the `fio` objective: 0 is FO, 1 is IO."""
    lags: LagSettings = LagSettings()
    ga: GeneticSettings = GeneticSettings()
    walk: WalkSettings = WalkSettings()

    @model_validator(mode="after")
    def _known_parameters(self) -> Self:
        structures = max(model.count("+") + 1 for model in self.model)
        known = [*PARAMETERS, *(f"{name}_{n + 1}" for n in range(1, structures) for name in PARAMETERS[1:])]
        for name in (*self.fixed, *self.bounds, *self.start):
            if name not in known:
                raise ValueError(f"the model has no parameter {name!r}; {suggest(name, known)}")
        for name, (low, high) in self.bounds.items():
            if low >= high or (low < 0 and not name.startswith("angle")):
                raise ValueError(f"the bounds of {name} are {low:g} and {high:g}; give two that rise from 0 or above")
        return self

    @property
    def pins_scale(self) -> bool:
        """Whether the user gave a semivariance, which holds for one scale of the values only."""
        return self.constrains("psill") or (self.constrains("nugget") and self.fixed.get("nugget") != 0)

    def constrains(self, parameter: str) -> bool:
        """Whether the user fixed or bounded that parameter, in any structure."""
        return any(re.fullmatch(rf"{parameter}(_\d+)?", name) for name in (*self.fixed, *self.bounds))
