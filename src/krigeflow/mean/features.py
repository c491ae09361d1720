"""The prior's two parts as features, each of whose coefficients is standard normal, so that any number of sites can be
solved for. The smooth part is carried by some of the sites, its inducing points (Nyström's approximation)."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats, Ints, subsample
from krigeflow.mean.prior import Prior, distances, matern

_INDUCING, _OFFERED = 200, 2000
_EXPLAINED = 1e-4  # of the smooth part's variance: a point that would add less is not needed


@dataclass(frozen=True, eq=False)
class Features:
    slopes: Floats  # the prior's standard deviation, for each column
    stretch: Floats  # likewise
    sill: float
    inducing: Floats  # stretched
    whitening: Floats

    @classmethod
    def of(cls, prior: Prior, columns: Floats, owners: Ints) -> "Features":
        """Each inducing point is the site that those before it explain least: a pivoted Cholesky factorisation."""
        stretch = np.sqrt(prior.rates[owners])
        points, chosen = columns[subsample(len(columns), _OFFERED)] * stretch, list[int]()
        root, left = np.zeros((_INDUCING, len(points))), np.ones(len(points))
        while (rank := len(chosen)) < _INDUCING and left[best := int(left.round(9).argmax())] > _EXPLAINED:
            alike = matern(distances(points[[best]], points))[0]
            root[rank] = (alike - root[:rank, best] @ root[:rank]) / np.sqrt(left[best])
            left -= root[rank] ** 2
            chosen.append(best)
        whitening = np.linalg.inv(root[:rank, chosen]) * np.sqrt(prior.smooth)
        return cls(np.sqrt(prior.slopes[owners]), stretch, prior.smooth, points[chosen], whitening)

    def __call__(self, columns: Floats) -> Floats:
        smooth = matern(distances(columns * self.stretch, self.inducing)) @ self.whitening
        return np.hstack([columns * self.slopes, smooth])

    def left_out(self, features: Floats) -> Floats:
        """The variance of the smooth part that each row's features do not carry."""
        smooth = features[:, len(self.slopes) :]
        return np.asarray(np.maximum(self.sill - np.einsum("ij,ij->i", smooth, smooth), 0))
