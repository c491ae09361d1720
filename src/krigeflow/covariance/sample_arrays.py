"""Samples and targets as the kernels read them, on the coordinates of one covariance."""

from typing import NamedTuple

import numpy as np

from krigeflow.arrays import Floats, Ints
from krigeflow.covariance.parts import Covariance
from krigeflow.readings.places import Places
from krigeflow.readings.samples import Samples


class SampleArrays(NamedTuple):
    """The mapped variable's samples come first, and then each secondary variable's."""

    coords: Floats
    along: Floats
    values: Floats
    counts: Floats
    noise: Floats

    @classmethod
    def of(cls, samples: Samples, covariance: Covariance) -> "SampleArrays":
        count = len(samples.secondary)
        own = cls(samples.coords, along(samples, covariance, count), samples.values, samples.counts, samples.noise)
        if not count:
            return own
        others = (  # their noise is among the parts, and the mapped variable's is not theirs
            cls(each.coords, along(each, covariance, count, number), each.values, each.counts * np.inf, each.noise)
            for number, each in enumerate(samples.secondary)
        )
        return cls(*map(np.concatenate, zip(own, *others, strict=True)))

    def take(self, which: Ints) -> "SampleArrays":
        return SampleArrays(*(column[which] for column in self))


def along(places: Places, covariance: Covariance, secondary: int, variable: int | None = None) -> Floats:
    """A column for each coordinate, and one for the variable's number if there are so many secondary ones."""
    columns = [coordinate(places) for coordinate in covariance.coordinates]
    if secondary:
        columns.append(np.full(len(places), float(secondary if variable is None else variable)))
    return np.column_stack(columns) if columns else np.empty((len(places), 0))
