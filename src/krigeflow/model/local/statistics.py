"""Distance-weighted measures of spatial continuity at each anchor.

After Machuca-Mory and Deutsch, "Non Stationary Variograms Based on Continuously Varying Weights".
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from krigeflow.arrays import Floats, Ints, subsample
from krigeflow.compiled.threads import chunks, on_threads
from krigeflow.covariance.experimental import ExperimentalVariogram
from krigeflow.covariance.lags import LagSettings
from krigeflow.geometry import extent, spacing
from krigeflow.model.local.settings import LocalSettings
from krigeflow.readings.samples import Samples

EXACT_UP_TO = 10_000  # samples; above it, a seeded sample of this size stands for them
PAIRS_PER_BIN = 20_000  # likewise
_CUTOFF = 20  # sample spacings, unless it is set: a local variogram has no use for long lags


@dataclass(frozen=True, eq=False)
class LocalStatistics:
    """The tables have a row for each anchor and a column for each bin of distance and direction."""

    anchors: Floats
    mean: Floats
    variance: Floats
    lag: Floats
    azimuth: Floats
    pairs: Floats  # the number of equally weighted pairs that would be as precise
    variogram: Floats
    covariance: Floats
    correlogram: Floats

    def experimental(self, anchor: int, measure: str) -> ExperimentalVariogram:
        """One anchor's measure in the form of a variogram."""
        variance = float(self.variance[anchor])
        gamma = {
            "variogram": self.variogram[anchor],
            "covariance": variance - self.covariance[anchor],
            "correlogram": variance * (1 - self.correlogram[anchor]),
        }[measure]
        return ExperimentalVariogram(self.lag, np.maximum(gamma, 0), self.pairs[anchor], self.azimuth, variance)


def local_statistics(samples: Samples, anchors: Floats, settings: LocalSettings) -> LocalStatistics:
    samples = samples.take(subsample(len(samples), EXACT_UP_TO))
    coords, level = samples.coords, samples.values.mean()
    centred, offset = samples.values - level, settings.offset or spacing(coords, 2)
    lags = settings.fit.lags.directional() if settings.fit.anisotropic else settings.fit.lags
    if lags.cutoff is None:
        lags = lags.but(cutoff=min(extent(coords) / 2, _CUTOFF * spacing(coords, 3)) * (1 + 1e-7))
    remoteness = (cdist(coords, anchors) / offset + 1) ** settings.power

    def weigh(tail: Ints, head: Ints) -> Floats:
        if settings.weighting == "ends":
            return np.asarray(1 / (remoteness[tail] + remoteness[head]))
        return np.asarray((cdist((coords[tail] + coords[head]) / 2, anchors) / offset + 1) ** -settings.power)

    def moments(pairs: Ints) -> Floats:
        """Per anchor: the weighted means of t, h, t², h² and th over the pairs, and their effective number."""
        sums = np.zeros((7, len(anchors)))
        for rows in chunks(len(pairs), 256):
            weights, (t, h) = weigh(*pairs[rows].T), centred[pairs[rows].T]
            sums[:6] += np.array([t, h, t * t, h * h, t * h, np.ones(len(t))]) @ weights
            sums[6] += np.einsum("ij,ij->j", weights, weights)
        return np.vstack([sums[:5] / sums[5], sums[5] ** 2 / sums[6]])

    bins = list(_binned_pairs(coords, lags))  # found once, for all anchors
    tables = np.reshape(on_threads(moments, [pairs for pairs, _, _ in bins]), (len(bins), 6, len(anchors)))
    t, h, tt, hh, th, pairs = tables.transpose(1, 2, 0)
    covariance, spread = th - t * h, np.sqrt(np.maximum(tt - t * t, 0) * np.maximum(hh - h * h, 0))
    mean, _, square, *_ = moments(np.repeat(np.arange(len(coords)), 2).reshape(-1, 2))  # each sample with itself
    return LocalStatistics(
        anchors,
        level + mean,
        np.maximum(square - mean**2, 0),
        np.array([lag for _, lag, _ in bins]),
        np.array([azimuth for _, _, azimuth in bins]),
        pairs,
        (tt + hh) / 2 - th,
        covariance,
        np.divide(covariance, spread, out=np.zeros_like(spread), where=spread > 0),
    )


def _binned_pairs(coords: Floats, lags: LagSettings) -> Iterator[tuple[Ints, float, float]]:
    """For each bin that holds any: its pairs as tail and head, their mean distance, and the azimuth."""
    edges = lags.edges(coords) * (1 + 1e-9)
    pairs = KDTree(coords).query_pairs(edges[-1], output_type="ndarray")
    pairs = pairs[np.argsort(pairs[:, 0] * len(coords) + pairs[:, 1])]
    east, north = (coords[pairs[:, 1]] - coords[pairs[:, 0]]).T
    distance = np.hypot(east, north)
    lag = np.searchsorted(edges, distance) - 1
    for (sine, cosine, limit, band), azimuth in zip(lags.sectors(), lags.directions(1), strict=True):
        along = east * sine + north * cosine
        inside = np.flatnonzero((np.abs(along) >= limit * distance) & (np.abs(east * cosine - north * sine) <= band))
        for held in (inside[lag[inside] == number] for number in range(len(edges) - 1)):
            if len(held):
                held = held[subsample(len(held), PAIRS_PER_BIN)]
                ordered = np.where(along[held, None] >= 0, pairs[held], pairs[held, ::-1])
                if np.isnan(azimuth):  # with no direction, each end is both tail and head
                    ordered = np.vstack([ordered, ordered[:, ::-1]])
                yield ordered, float(distance[held].mean()), float(azimuth)
