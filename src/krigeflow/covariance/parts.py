"""A covariance: C(h, u) = Σ sill × ρ(h) × Π ρ(u) over its parts, plus the noise of each single reading."""

from dataclasses import dataclass, replace

from krigeflow.covariance.factors import AxisFactor, SpatialFactor
from krigeflow.covariance.factors.own import Own
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.variogram import Variogram


@dataclass(frozen=True)
class Part:
    sill: float
    spatial: SpatialFactor | None  # None if it is the same all over the region
    along: tuple[AxisFactor, ...] = ()  # at most one for each further axis


@dataclass(frozen=True)
class Covariance:
    parts: tuple[Part, ...]
    noise: float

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
        return self.noise + sum(part.sill for part in self.parts if isinstance(part.spatial, Own))

    @property
    def variogram(self) -> Variogram:
        """Between places that differ in their position alone, as on one date."""
        first, *others = (Variogram(psill=sill, **vars(structure)) for sill, structure in self.structures)
        return replace(first, nugget=self.nugget, nested=tuple(others))

    @property
    def is_flat(self) -> bool:
        """Whether it is noise alone."""
        return not any(part.sill for part in self.parts)

    def scaled(self, factor: float) -> "Covariance":
        return Covariance(tuple(replace(part, sill=part.sill * factor) for part in self.parts), self.noise * factor)

    def varying(self) -> "Covariance":
        """With no sill in the parts that are the same all along the further axes, which drop out of a change."""
        return replace(self, parts=tuple(part if part.along else replace(part, sill=0.0) for part in self.parts))
