"""How much of the variation lasts, and for how long the rest does."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from krigeflow.arrays import Floats, subsample
from krigeflow.covariance.space_time import SpaceTimeVariogram
from krigeflow.covariance.variogram import Variogram
from krigeflow.history.readings import ROUNDS_TO_LEARN
from krigeflow.model.member import Member

_SITES = 300  # whose pairs stand for all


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
        history, v = member.history, member.fits[0].variogram
        if history is None or len(history.rounds) < ROUNDS_TO_LEARN or not isinstance(v, SpaceTimeVariogram):
            return None
        sites = history.sites[subsample(len(history.sites), _SITES)]
        lasting, passing = (_between(sites, each) for each in (replace(v.in_space(), nested=()), *v.nested))
        trend = member.trend(history.sites) + (member.drift.at_samples() if member.drift else 0)
        found = {
            "lasting field": (lasting + float(np.var(trend)), None),
            "lasting at the site": (v.site_lasting, None),
            "passing field": (passing, v.passing_days),
            "passing at the site": (v.site_passing, v.site_days),
            "level of the region": (v.level, v.level_days),
            "noise": (v.noise, 0.0),
        }
        total = sum(variance for variance, _ in found.values())
        parts = tuple(Part(name, variance, variance / total, days) for name, (variance, days) in found.items())
        shares, days = np.array([(part.share, part.days) for part in parts if part.days]).T
        scale = brentq(lambda u: shares @ (np.exp(-u / days) - np.exp(-1)), days.min() / 2, 2 * days.max())
        return cls(sum(part.share for part in parts if part.days is None), float(scale), parts)


def _between(sites: Floats, structure: Variogram) -> float:
    """The sill itself may lie far beyond the survey."""
    east, north = (sites[:, None] - sites)[np.triu_indices(len(sites), 1)].T
    return float(np.mean(structure(np.hypot(east, north), np.degrees(np.arctan2(east, north)))) - structure.nugget)
