"""What a covariance is fitted to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krigeflow.covariance.experimental import ExperimentalVariogram, estimate
from krigeflow.covariance.factors import AxisFactor
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.variogram import Variogram
from krigeflow.errors import InputError
from krigeflow.fitting.axes import AXES
from krigeflow.fitting.parameters import Term
from krigeflow.fitting.settings import SearchSettings
from krigeflow.geometry import diameter, far_groups
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.samples import Samples

_PAIRS_FROM = 10_000  # points: fifty million pairs pin a handful of parameters well enough


@dataclass(frozen=True)
class FitInputs:
    source: Samples | ExperimentalVariogram
    settings: SearchSettings
    neighbourhood: NeighbourhoodSettings  # of the leave-one-out error
    seed: int
    prior: Variogram | None = None  # the whole survey's variogram, when this is a part of it
    secondary: Covariance | None = None  # of the samples' secondary variables

    @property
    def samples(self) -> Samples:
        if not isinstance(self.source, Samples):
            raise InputError("This objective predicts the samples; give coords and values, not only their variogram.")
        return self.source

    @cached_property
    def experimental(self) -> ExperimentalVariogram:
        if isinstance(self.source, ExperimentalVariogram):
            return self.source
        lags = self.settings.lags.directional() if self.settings.anisotropic else self.settings.lags
        found = estimate(self.source.coords, self.source.values, lags, _PAIRS_FROM)
        if len(found.lag) < 3 and lags.cutoff is None and lags.boundaries is None:  # a handful of samples
            found = estimate(self.source.coords, self.source.values, lags.but(cutoff=self.longest), _PAIRS_FROM)
        return found

    @cached_property
    def longest(self) -> float:
        """The longest distance between two samples of one group; for a bare variogram, what its lags suggest."""
        if isinstance(self.source, Samples):
            return max(map(diameter, far_groups(self.source.coords)))
        return 2 * float(self.source.lag.max())

    @cached_property
    def shows_direction(self) -> bool:
        """Anisotropy cannot be told from samples on one line, or from a variogram that pools all directions."""
        if not isinstance(self.source, Samples):
            return not np.isnan(self.source.azimuth).all()
        across, along = np.linalg.eigvalsh(np.cov(self.source.coords.T))
        return bool(across > 1e-3 * along)

    @cached_property
    def terms(self) -> dict[str, Term]:
        """Those of the position, and those that each further axis brings."""
        terms = {"field": Term(Structure), "noise": Term(None)}
        for axis, bring in AXES.items() if isinstance(self.source, Samples) else ():
            terms = bring(self.samples, terms) if axis in self.samples.axes else terms
        return terms

    @property
    def transient(self) -> tuple[AxisFactor, ...]:
        """The factors of what a site keeps for one sample alone."""
        return tuple(factor for term in self.terms.values() for factor in term.transient)

    @property
    def variance(self) -> float:
        return self.source.variance
