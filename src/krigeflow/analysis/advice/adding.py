"""The places for new sites, one after the other. What a reading will explain does not depend on what it shows."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from krigeflow.analysis.advice.outlook import Outlook
from krigeflow.arrays import Floats
from krigeflow.compiled.threads import chunks, on_threads
from krigeflow.kriging.dense import covariances

_PLACES = 1500  # that are tried
_LOT = 32  # of them at a time, which stay in the processor's cache


def additions(outlook: Outlook, count: int) -> Iterator[tuple[Floats, float]]:
    """Each one's position, and the uncertainty that is expected to be left."""
    tried = np.arange(0, len(outlook.cells), -(-len(outlook.cells) // max(_PLACES, count)))
    covariance, places = outlook.system.covariance, outlook.cells.take(tried)
    # Of the kriging errors, between the cells and the places.
    between = covariances(covariance, outlook.cells, places) - outlook.weights @ outlook.sides[tried].T
    learnt, wrong_calls, is_free = np.zeros(len(between)), outlook.wrong_calls(), np.ones(len(tried), bool)

    def left_after(learnt: Floats, spreads: Floats, lot: slice) -> Floats:
        return outlook.after_learning(learnt[:, None] + between[:, lot] ** 2 / spreads[lot], wrong_calls)

    for _ in range(min(count, len(tried))):
        spreads = between[tried, np.arange(len(tried))].clip(0) + covariance.noise + 1e-9 * outlook.variance.max()
        left = np.concatenate(on_threads(partial(left_after, learnt, spreads), chunks(len(tried), _LOT)))
        best = int(np.where(is_free, left, np.inf).argmin())
        told = between[:, best] / np.sqrt(spreads[best])
        learnt, is_free[best] = learnt + told**2, False
        between -= np.outer(told, told[tried])
        yield places.coords[best], float(left[best])
