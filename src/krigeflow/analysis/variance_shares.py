"""How much of the variation lasts, and for how long the rest does."""

from dataclasses import dataclass
from types import NoneType

import numpy as np
from scipy.optimize import brentq

from krigeflow.analysis.seasons import peak
from krigeflow.arrays import Floats, subsample
from krigeflow.covariance import parts as covariance
from krigeflow.covariance.factors.cycle import Cycle
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.model.model import Model
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.readings.rounds import ROUNDS_TO_LEARN

_SITES = 300  # whose pairs stand for all
_NAMES = {  # by what a part varies with, and by its spatial factor
    "": {Structure: "lasting field", Microscale: "lasting at the site"},
    "time": {Structure: "passing field", Microscale: "passing at the site", NoneType: "level of the region"},
    "season": {Structure: "seasonal field", Microscale: "seasonal at the site", NoneType: "season of the region"},
    "depth": {Structure: "field of each depth", Microscale: "profile of the site", NoneType: "profile of the region"},
}


@dataclass(frozen=True)
class Part:
    name: str
    variance: float  # of the transformed values; for a field, its mean semivariance between the sites
    share: float
    days: float | None  # in which its correlation falls to 1/e; None if it lasts, or returns each year


@dataclass(frozen=True)
class Ageing:
    lasting_share: float
    passing_days: float  # in which the correlation of all passing parts, noise apart, falls to 1/e
    parts: tuple[Part, ...]
    seasonal_share: float = 0.0
    peak: str | None = None  # the day of the year, as MM-DD, if there are seasons

    @classmethod
    def of(cls, member: Model) -> "Ageing | None":
        """None unless the member has learnt it."""
        if len(member.surface.residuals.rounds) < ROUNDS_TO_LEARN or member.surface.commonest.is_flat:
            return None
        sites, model = member.surface.visits.site_coords, member.surface.commonest
        trend = member.trend(sites) + (member.drift.at(member.samples.by_site()) if member.drift else 0)
        found: dict[str, tuple[float, float | None]] = {"lasting field": (float(np.var(trend)), None)}
        for part in model.parts:
            kind, scale, share = _kind(part)
            variance, days = found.get(name := _NAMES[kind][type(part.spatial)], (0.0, scale))
            found[name] = variance + share * _between(sites[subsample(len(sites), _SITES)], part), days
        found["noise"] = model.noise, 0.0
        total = sum(variance for variance, _ in found.values())
        parts = tuple(Part(name, variance, variance / total, days) for name, (variance, days) in found.items())
        shares, days = np.array([(part.share, part.days) for part in parts if part.days]).T
        scale = brentq(lambda u: shares @ (np.exp(-u / days) - np.exp(-1)), days.min() / 2, 2 * days.max())
        seasonal = sum(part.share for part in parts if part.name in _NAMES["season"].values())
        lasting = sum(part.share for part in parts if part.days is None) - seasonal
        return cls(lasting, float(scale), parts, seasonal, peak(member) if seasonal else None)


def structure_names(model: covariance.Covariance) -> list[str]:
    """Of each structure of its variogram; empty without further axes."""
    names = [_NAMES[_kind(part)[0]][Structure] for part in model.parts if isinstance(part.spatial, Structure)]
    if not (axes := {each.axis for each in model.coordinates}):
        return [""] * len(names)
    return names if TIME in axes else [name.replace("lasting field", "field of all depths") for name in names]


def _kind(part: covariance.Part) -> tuple[str, float | None, float]:
    """What it varies with, the days in which it fades, and the share of its sill that does vary."""
    for factor in part.along:
        if isinstance(factor, Cycle):
            return "season", None, 1 - float(factor.correlation(np.arange(factor.scale)).mean())
        if factor.axis == TIME:
            return TIME, factor.scale, 1.0
    return DEPTH * bool(part.along), None, 1.0


def _between(sites: Floats, part: covariance.Part) -> float:
    """A structure's sill may lie far beyond the survey."""
    if not isinstance(part.spatial, Structure):
        return part.sill
    east, north = (sites[:, None] - sites)[np.triu_indices(len(sites), 1)].T
    variogram = covariance.Covariance((part,), 0.0).variogram
    return float(np.mean(variogram(np.hypot(east, north), np.degrees(np.arctan2(east, north)))))
