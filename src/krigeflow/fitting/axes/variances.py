"""The first guesses of the sills, which every further axis starts from."""

from typing import NamedTuple

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.fitting.parameters import Term
from krigeflow.readings.samples import Samples

_FAINTEST = 1e-8  # of the variance: a first guess of 0 has no logarithm


class Variances(NamedTuple):
    of_sites: float
    of_slices: float
    rest: float

    @classmethod
    def of(cls, samples: Samples) -> "Variances":
        """From an analysis of variance."""
        values, by_slice = samples.values, np.zeros(len(samples))

        def means(group: Ints, of: Floats) -> Floats:
            return np.asarray((np.bincount(group, of) / np.bincount(group).clip(1))[group])

        revisited = len(values) > 1.5 * (samples.site[-1] + 1)
        for _ in range(3):
            by_site = means(samples.site, values - by_slice) if revisited else np.zeros(len(values))
            by_slice = means(samples.slice_number, values - by_site)
        rest, level = float(np.var(values - by_site - by_slice)), float(by_slice.var())
        found = (float(by_site.var()), level, rest) if revisited else (rest / 2, level, rest / 2)
        return cls(*(max(each, _FAINTEST * samples.variance) for each in found))

    def of_the_position(self) -> dict[str, Term]:
        return {
            "field": Term(Structure, 0.8 * self.of_sites),
            "own": Term(Microscale, 0.1 * self.of_sites),
            "noise": Term(None, 0.15 * self.rest),
        }
