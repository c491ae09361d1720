"""Whether nearby samples resemble each other at all."""

import numpy as np
from scipy.sparse import coo_array

from krigeflow.arrays import Floats, Ints
from krigeflow.kriging.search import Index
from krigeflow.samples import Samples

_SCALES = (2, 6, 20)  # neighbours
_Z_LIMIT = 2.5  # about one survey of pure noise in thirty passes it at some scale
_TOO_FEW = 20  # samples: the test would miss most real structure
_MOST = 50_000


def has_structure(samples: Samples) -> bool:
    """Moran's I of the values' ranks, at three scales. A fit to pure noise would draw patterns that are not there."""
    if samples.variance == 0 or len(samples) < _TOO_FEW:
        return samples.variance > 0
    if len(samples) > _MOST:  # a sample keeps the long lags; at this size even faint structure shows
        samples = samples.take(np.linspace(0, len(samples) - 1, _MOST).astype(np.int64))
    _, level, ties = np.unique(samples.values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - ties / 2)[level]
    scales = [k for k in _SCALES if k <= len(samples) / 3]
    near, _ = Index(samples.coords).nearest(samples.coords, scales[-1], hide=np.zeros(len(samples)))
    return len(ties) > 1 and any(_moran_z(ranks - ranks.mean(), near[:, :k]) > _Z_LIMIT for k in scales)


def _moran_z(centred: Floats, near: Ints) -> float:
    """Moran's I in standard deviations from its mean, by Cliff and Ord's moments under a random permutation."""
    n, k = near.shape
    links = coo_array((np.ones(n * k), (np.repeat(np.arange(n), k), near.ravel())), shape=(n, n)).tocsr()
    both = links + links.T
    s0, s1, s2 = float(n * k), (both.data**2).sum() / 2, (both.sum(axis=0) ** 2).sum()
    moran = centred @ (links @ centred) / k / (centred @ centred)
    kurtosis = n * (centred**4).sum() / (centred @ centred) ** 2
    second = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2) - kurtosis * (
        (n * n - n) * s1 - 2 * n * s2 + 6 * s0**2
    )
    variance = second / ((n - 1) * (n - 2) * (n - 3) * s0**2) - 1 / (n - 1) ** 2
    return float((moran + 1 / (n - 1)) / np.sqrt(max(variance, 1e-12)))
