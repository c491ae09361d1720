"""A covariance: C(h, u) = Σ sill × ρ(h) × Π ρ(u) over its parts, plus the noise of each single reading.

With secondary variables, each sill is multiplied by a matrix between the variables. The mapped one comes last.
"""

from dataclasses import dataclass, replace

from krigeflow.covariance.coordinate import Coordinate
from krigeflow.covariance.factors import AxisFactor, SpatialFactor
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.variogram import Variogram


@dataclass(frozen=True)
class Part:
    sill: float
    spatial: SpatialFactor | None  # None if it is the same all over the region
    along: tuple[AxisFactor, ...] = ()  # at most one for each coordinate
    between: tuple[tuple[float, ...], ...] = ()  # the variables, if there are several; positive semi-definite


@dataclass(frozen=True)
class Coregionalisation:
    """A variable is the sum of its slopes times the secondary variables, and of a rest that is independent of them."""

    secondary: "Covariance"  # of the last secondary variable, with its own link to those before it
    slopes: tuple[float, ...]  # on their fields
    own_slopes: tuple[float, ...]  # on what is their sites' own
    level: float  # the variance of each variable's unknown mean. Ordinary cokriging takes it as infinite


@dataclass(frozen=True)
class Covariance:
    parts: tuple[Part, ...]
    noise: float  # of the mapped variable
    coregionalisation: Coregionalisation | None = None  # with one, the parts and the noise are those of the rest

    @classmethod
    def of(cls, variogram: Variogram) -> "Covariance":
        """Its whole nugget is noise."""
        parts = (Part(v.psill, Structure(v.model, v.range, v.kappa, v.angle, v.ratio)) for v in variogram.structures)
        return cls(tuple(parts), variogram.nugget)

    @property
    def structures(self) -> list[tuple[float, Structure]]:
        """Each with its sill."""
        return [(part.sill, part.spatial) for part in self.parts if isinstance(part.spatial, Structure)]

    @property
    def nugget(self) -> float:
        return self.noise + sum(part.sill for part in self.parts if isinstance(part.spatial, Microscale))

    @property
    def variogram(self) -> Variogram:
        """Between places that differ in their position alone, as on one date."""
        first, *others = (Variogram(psill=sill, **vars(structure)) for sill, structure in self.structures)
        return replace(first, nugget=self.nugget, nested=tuple(others))

    @property
    def is_flat(self) -> bool:
        """Whether it is noise alone."""
        return self.coregionalisation is None and not any(part.sill for part in self.parts)

    @property
    def coordinates(self) -> list[Coordinate]:
        own = {factor.coordinate for part in self.parts for factor in part.along}
        return sorted(own.union(self.coregionalisation.secondary.coordinates) if self.coregionalisation else own)

    def scaled(self, factor: float) -> "Covariance":
        coregionalisation = self.coregionalisation and replace(
            self.coregionalisation,
            secondary=self.coregionalisation.secondary.scaled(factor),
            level=self.coregionalisation.level * factor,
        )
        parts = tuple(replace(part, sill=part.sill * factor) for part in self.parts)
        return Covariance(parts, self.noise * factor, coregionalisation)
