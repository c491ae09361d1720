"""Whether nearby samples resemble each other at all."""

import numpy as np
from scipy.sparse import coo_array
from scipy.special import ndtri

from krigeflow.arrays import Floats, Ints
from krigeflow.neighbours.search import Index
from krigeflow.readings.samples import Samples

_NEIGHBOURS = 20
_SCALES = (0.5, 1.5)  # of the distance to the third neighbour
_TOO_FEW = 20  # samples: the test would miss most real structure
_MOST = 50_000


def has_structure(samples: Samples) -> bool:
    """Moran's I at two scales. A fit to pure noise would draw patterns that are not there.

    Further axes need no test: the samples of one site resemble each other, or those of one slice do.
    """
    if samples.variance == 0 or len(samples) < _TOO_FEW or samples.axes:
        return samples.variance > 0
    if len(samples) > _MOST:  # a sample keeps the long lags; at this size even faint structure shows
        samples = samples.take(np.linspace(0, len(samples) - 1, _MOST).astype(np.int64))
    ranks = _centred_ranks(samples.values)
    near, squared = Index(samples.coords).nearest(
        samples.coords, min(_NEIGHBOURS, len(samples) // 2), buffer=np.zeros(len(samples))
    )
    distances = np.sqrt(squared / np.median(squared[:, 2]))
    # Like the Bayesian information criterion, a larger survey needs stronger evidence. Of surveys of 150 samples of
    # pure noise, about one in fifty passes.
    limit = np.sqrt(1.25 * np.log(len(samples)))
    # Ranks hide a small hot spot, and the values themselves show it. Skewed noise sways those, so they need more.
    tests = ((ranks, limit), ((samples.values - samples.values.mean()) / np.sqrt(samples.variance), 2.5 * limit))
    return bool(ranks.any()) and any(
        _moran_z(centred, near, np.exp(-distances / scale)) > least for centred, least in tests for scale in _SCALES
    )


def normal_scores(values: Floats) -> Floats:
    return np.asarray(ndtri(0.5 + _centred_ranks(values) / len(values)))


def _centred_ranks(values: Floats) -> Floats:
    _, level, ties = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(ties) - ties / 2)[level] - len(values) / 2)


def _moran_z(centred: Floats, near: Ints, weights: Floats) -> float:
    """Moran's I in standard deviations from its mean, by Cliff and Ord's moments under a random permutation."""
    n, k = near.shape
    links = coo_array((weights.ravel(), (np.repeat(np.arange(n), k), near.ravel().clip(0))), shape=(n, n)).tocsr()
    both = links + links.T
    s0, s1, s2 = weights.sum(), (both.data**2).sum() / 2, (both.sum(axis=0) ** 2).sum()
    moran = centred @ (links @ centred) * n / s0 / (centred @ centred)
    kurtosis = n * (centred**4).sum() / (centred @ centred) ** 2
    second = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2) - kurtosis * (
        (n * n - n) * s1 - 2 * n * s2 + 6 * s0**2
    )
    variance = second / ((n - 1) * (n - 2) * (n - 3) * s0**2) - 1 / (n - 1) ** 2
    return float((moran + 1 / (n - 1)) / np.sqrt(max(variance, 1e-12)))
