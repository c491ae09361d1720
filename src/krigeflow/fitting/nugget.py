"""What of a fitted nugget is the noise of a reading, and what is the ground's own.

A survey cannot tell the two apart unless it has repeats. But no laboratory is wrong by a factor of ten, so the noise is
held to what is plausible, and the rest becomes structure of a short range. The map then agrees with its sites.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from krigeflow.arrays import Bools, Floats
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.fitting.objectives.likelihood import Likelihood
from krigeflow.geometry import spacing
from krigeflow.readings.samples import Samples

_WILDEST_REPEATS = 10.0  # times the median variance of a site's repeats
_WORTH = 2  # repeats, that the plausible noise counts as
_RANGES = 2.0 ** -np.arange(8)  # of the usual one, which is about half the distance from a site to the nearest
_RANGE_SPREAD = 1.0  # of its logarithm


def _repeats(samples: Samples, which: Bools) -> tuple[Floats, Floats]:
    """The variance of each site's repeats, and its degrees of freedom: those of one visit, since wells that share a
    position differ in the same way every time."""
    site = np.unique(samples.site[which], return_inverse=True)[1]
    freedom, scatter = np.bincount(site, samples.counts[which] - 1), np.bincount(site, samples.scatter[which])
    return scatter / freedom, freedom / np.bincount(site)


def least_noise(samples: Samples) -> float:
    """Repeats of one visit differ by the noise alone, so it is at least the 90% lower bound on their variance.

    A few sites cannot speak for them all. So two sites, or every fiftieth if that is more, count as repeats that
    agreed, and no site counts for much more than the median one.
    """
    (variances, freedom), agreed = _repeats(samples, samples.counts > 1), max((samples.site[-1] + 1) // 50, 2)
    usual = np.median(np.append(variances, np.zeros(agreed)))
    return float(freedom @ np.minimum(variances, _WILDEST_REPEATS * usual) / chdtri(freedom.sum() + agreed, 0.1))


def with_own_range(covariance: Covariance, likelihood: Likelihood, plausible: float) -> Covariance:
    """Close pairs of sites choose the range; without them its prior does.

    Args:
        plausible: the largest noise that a laboratory would have. Repeats that differ outweigh it.
    """
    samples = likelihood.inputs.samples
    variances, freedom = _repeats(samples, samples.scatter > 0)
    if len(variances) <= _WORTH:  # so few may be nested wells
        variances = variances.clip(max=plausible)
    variances = variances.clip(max=_WILDEST_REPEATS * np.median(np.append(variances, [plausible] * _WORTH)))
    most = (_WORTH * plausible + freedom @ variances) / (_WORTH + freedom.sum())
    if covariance.noise > most:  # the next visit shares next to nothing of the excess
        excess = Part(covariance.noise - most, Microscale(), likelihood.inputs.transient)
        covariance = replace(covariance, parts=(*covariance.parts, excess), noise=float(most))
    if covariance.nugget == covariance.noise:
        return covariance

    def with_range(own: Microscale) -> Covariance:
        parts = (
            replace(part, spatial=own) if isinstance(part.spatial, Microscale) else part for part in covariance.parts
        )
        return replace(covariance, parts=tuple(parts))

    tried = [with_range(Microscale(each)) for each in (_RANGES * spacing(samples.by_site().coords, 2) / 3).tolist()]
    deviances = np.round(likelihood.costs(tried), 9) * likelihood.observations + (np.log(_RANGES) / _RANGE_SPREAD) ** 2
    return tried[int(deviances.argmin())]
