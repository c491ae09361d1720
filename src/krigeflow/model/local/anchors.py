"""Where local variograms are estimated."""

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.geometry import extent
from krigeflow.neighbours.search import Index

_FARTHEST = 1.7  # cells from a sample: keeps one ring of anchors around the survey, for the targets at its edge


def anchor_grid(coords: Floats, count: int) -> Floats:
    """About `count` square cells over the samples' bounding box, less those that are far from every sample."""
    low, span = coords.min(axis=0), np.ptp(coords, axis=0)
    step = max(np.sqrt(span.prod() / count), extent(coords) / count)
    across = np.maximum(np.round(span / step + 1e-6), 1)
    axes = [low[axis] + (np.arange(n) + 0.5) * span[axis] / n for axis, n in enumerate(across)]
    anchors = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    return np.asarray(anchors[Index(coords).nearest(anchors, 1, radius=_FARTHEST * step)[0][:, 0] >= 0])
