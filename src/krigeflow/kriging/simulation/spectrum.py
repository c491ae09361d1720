"""Any variogram as a sum of random waves.

In the plane, waves of frequency ω in all directions have the variogram 1 − J₀(ωh). Non-negative least squares finds how
much of each ring of frequencies makes up a model's curve, so a new model needs no spectral density of its own, and
unbounded ones work too.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import j1

from krigeflow.arrays import Floats
from krigeflow.covariance.parts import Part
from krigeflow.covariance.shapes import SHAPES

_RINGS_PER_OCTAVE = 4
_WAVES, _LEVEL_WAVES = 500, 100  # for each part; for one that is the same all over the region


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Of a part's factor in the plane. Frequencies are in radians per reduced lag."""

    inner: Floats  # the radii of each wave's ring
    outer: Floats
    turn: Floats  # where in its ring's half circle a wave lies, from 0 to 1
    share: Floats  # of that half circle
    variance: Floats
    axes: Floats

    @classmethod
    def of(cls, part: Part, spacing: float, extent: float) -> "Spectrum":
        """True to the part from a hundredth of the samples' `spacing` to twice their `extent`."""
        if part.spatial is None:
            zeros = np.zeros(_LEVEL_WAVES)
            return cls(zeros, zeros, zeros, zeros, zeros + part.sill / _LEVEL_WAVES, np.eye(2))
        (model, kappa), turned = part.spatial.shape, np.reshape(part.spatial.matrix, (2, 2))
        across, along = np.linalg.svd(turned, compute_uv=False)  # the inverses of the two ranges
        step = spacing * along or 1.0
        shortest, longest = step / 100, 2 * (extent * across or 1.0)
        lowest = 0.1 / longest
        edges = np.geomspace(lowest, 20 / shortest, int(np.log2(20 / shortest / lowest) * _RINGS_PER_OCTAVE))
        lags, inner, outer = np.geomspace(shortest, longest, 4 * len(edges))[:, None], edges[:-1], edges[1:]
        rings = 1 - 2 * (outer * j1(outer * lags) - inner * j1(inner * lags)) / (lags * (outer**2 - inner**2))
        rings = np.where(outer * lags < 0.01, (inner**2 + outer**2) * lags**2 / 8, rings)  # where that cancels
        relative = rings / SHAPES[model].curve(lags.ravel(), kappa)[:, None]
        norms = np.linalg.norm(relative, axis=0)
        mass = nnls(relative / norms, np.ones(len(lags)), maxiter=100 * len(edges))[0] / norms

        # Kriging removes the long waves, so most are spent on those that are left in its errors.
        matter = np.sqrt(mass * np.minimum(inner * 5 * step, 1) ** 2)
        counts = np.ceil(_WAVES * matter / matter.sum()).astype(int)
        ring = np.repeat(np.arange(len(counts)), counts)
        rank = np.arange(len(ring)) - np.repeat(np.cumsum(counts) - counts, counts)
        share = 1 / counts[ring]
        return cls(inner[ring], outer[ring], rank * share, share, part.sill * mass[ring] * share, turned)

    def draw(self, rng: np.random.Generator) -> Floats:
        """A frequency for each wave, in cycles per map unit east and north."""
        radius = np.sqrt(rng.uniform(self.inner**2, self.outer**2)) / (2 * np.pi)
        direction = np.pi * (self.turn + self.share * rng.random(len(radius)))
        return np.asarray(np.column_stack([radius * np.cos(direction), radius * np.sin(direction)]) @ self.axes)
