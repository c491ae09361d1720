"""How much of the variation lasts, and for how long the rest does."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from krigeflow.arrays import Floats, subsample
from krigeflow.covariance import parts as covariance
from krigeflow.covariance.factors.own import Own
from krigeflow.covariance.factors.structure import Structure
from krigeflow.model.member import Member
from krigeflow.readings.rounds import ROUNDS_TO_LEARN

_SITES = 300  # whose pairs stand for all
_NAMES: dict[tuple[type, bool], str] = {  # by a part's spatial factor, and by whether it passes
    (Structure, False): "lasting field",
    (Own, False): "lasting at the site",
    (Structure, True): "passing field",
    (Own, True): "passing at the site",
    (type(None), True): "level of the region",
}


@dataclass(frozen=True)
class Part:
    name: str
    variance: float  # of the transformed values; for a field, its mean semivariance between the sites
    share: float
    days: float | None  # in which its correlation falls to 1/e; None if it lasts


@dataclass(frozen=True)
class Ageing:
    lasting_share: float
    passing_days: float  # in which the correlation of all passing parts, noise apart, falls to 1/e
    parts: tuple[Part, ...]

    @classmethod
    def of(cls, member: Member) -> "Ageing | None":
        """None unless the member has learnt it."""
        if len(member.surface.residuals.rounds) < ROUNDS_TO_LEARN or member.surface.commonest.is_flat:
            return None
        sites, model = member.surface.visits.site_coords, member.surface.commonest
        trend = member.trend(sites) + (member.drift.at_samples() if member.drift else 0)
        found: dict[str, tuple[float, float | None]] = {"lasting field": (float(np.var(trend)), None)}
        for part in model.parts:
            name = _NAMES[type(part.spatial), bool(part.along)]
            variance, days = found.get(name, (0.0, part.along[0].scale if part.along else None))
            found[name] = variance + _between(sites[subsample(len(sites), _SITES)], part), days
        found["noise"] = model.noise, 0.0
        total = sum(variance for variance, _ in found.values())
        parts = tuple(Part(name, variance, variance / total, days) for name, (variance, days) in found.items())
        shares, days = np.array([(part.share, part.days) for part in parts if part.days]).T
        scale = brentq(lambda u: shares @ (np.exp(-u / days) - np.exp(-1)), days.min() / 2, 2 * days.max())
        return cls(sum(part.share for part in parts if part.days is None), float(scale), parts)


def _between(sites: Floats, part: covariance.Part) -> float:
    """A structure's sill may lie far beyond the survey."""
    if not isinstance(part.spatial, Structure):
        return part.sill
    east, north = (sites[:, None] - sites)[np.triu_indices(len(sites), 1)].T
    variogram = covariance.Covariance((part,), 0.0).variogram
    return float(np.mean(variogram(np.hypot(east, north), np.degrees(np.arctan2(east, north)))))
