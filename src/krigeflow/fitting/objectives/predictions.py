"""Samples predicted from fixed lists of other samples: the costly part of a fitness call, with the search done once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from krigeflow.arrays import Floats, Ints, subsample
from krigeflow.covariance.packed import TINY, Packed
from krigeflow.kriging.many_variograms import FixedSystems
from krigeflow.kriging.moving import POINT, UNUSED, krige_moving
from krigeflow.neighbours.gaps import is_line_survey, measure_gaps
from krigeflow.neighbours.search import Index
from krigeflow.readings.samples import Samples, spacing

_GAPS_PER_SAMPLE = 8  # each sample draws one, so more would tell nothing new
_FEW = 2  # variograms: they would leave most lanes empty, so the targets take the lanes


@dataclass(frozen=True)
class Predictions:
    samples: Samples  # those that serve as neighbours
    predicted: Samples
    neighbours: Ints

    @classmethod
    def each_from_the_others(
        cls, samples: Samples, most: int, neighbours: int, radius: float | None = None, seed: int = 0
    ) -> "Predictions":
        """Leave-one-out for up to `most` samples; those with no neighbour in the radius are passed over."""
        predicted = samples.take(subsample(len(samples), most, seed))
        hide = np.zeros(len(predicted))
        if radius is None and is_line_survey(samples.coords):
            hide = np.random.default_rng(seed).choice(measure_gaps(samples.coords), len(predicted))
        found, _ = Index(samples.coords).nearest(predicted.coords, neighbours, radius, hide)
        reached = found[:, 0] >= 0
        return cls._laid_out(samples, predicted.take(reached), found[reached])

    @classmethod
    def each_from_earlier_ones(cls, samples: Samples, most: int, neighbours: int, seed: int) -> "Predictions":
        """Vecchia's scheme, in a random order: early samples have distant neighbours, late ones near ones.

        Where only `most` samples are predicted, the early ones are favoured. They are few, but they alone speak of
        the long lags that bridge a survey's gaps. Where most gaps are wider than the spacing, as between flight lines,
        a disc of that width is hidden, or the model would learn only to predict along a line.
        """
        rng = np.random.default_rng(seed)
        shuffled = samples.take(rng.permutation(len(samples)))
        ranks = np.arange(1, len(samples))
        if len(ranks) > most:
            ranks = np.unique((1 + np.linspace(0, 1, most) ** 4 * (len(ranks) - 1)).astype(np.int64))
        gaps, apart = measure_gaps(samples.coords, _GAPS_PER_SAMPLE * len(samples)), spacing(samples.coords, 4)
        hide = rng.choice(gaps, len(ranks))
        hide[(hide < apart) | (np.median(gaps) < apart)] = 0
        found, _ = Index(shuffled.coords).nearest(shuffled.coords[ranks], neighbours, hide=hide, before=ranks)
        reached = found[:, 0] >= 0
        return cls._laid_out(shuffled, shuffled.take(ranks[reached]), found[reached])

    @classmethod
    def _laid_out(cls, samples: Samples, predicted: Samples, neighbours: Ints) -> "Predictions":
        """A survey too large for the processor's cache is copied in the order of the lists, to be read in sequence."""
        if len(samples) < 10_000:
            return cls(samples, predicted, neighbours)
        in_order = np.where(neighbours < 0, -1, np.arange(neighbours.size).reshape(neighbours.shape))
        return cls(samples.take(neighbours.ravel()), predicted, in_order)

    @cached_property
    def _systems(self) -> FixedSystems:
        return FixedSystems(self.samples, self.predicted.coords, self.neighbours)

    def errors(self, variograms: Sequence[Packed]) -> tuple[Floats, Floats]:
        """Each predicted sample's error and its variance, with a row for each variogram."""
        known, predicted = self.samples, self.predicted
        if len(variograms) > _FEW:
            mean, variance = self._systems.krige(variograms)
        else:
            lists = known.coords, known.values, known.counts, predicted.coords, self.neighbours, UNUSED
            mean, variance = np.stack([krige_moving(*lists, *each, POINT, UNUSED) for each in variograms], axis=1)
        # A value that is the mean of repeats has less of the nugget in it.
        averaged_out = np.outer([each.parameters[0, 0] for each in variograms], 1 - 1 / predicted.counts)
        return predicted.values - mean, np.maximum(variance - averaged_out, TINY)
