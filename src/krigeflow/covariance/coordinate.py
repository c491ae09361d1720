"""A coordinate: an axis of the readings, on the scale along which a factor measures its lags."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.readings.places import Places


@dataclass(frozen=True, order=True)
class Coordinate:
    axis: str
    period: float = 0.0  # with one, it is the phase: what is left after whole periods
    knee: float = 0.0  # with one, it is log(1 + z / knee), on which equal steps grow beyond the knee

    def __call__(self, places: Places) -> Floats:
        values = places.axes[self.axis]
        if self.knee:
            return np.asarray(np.sign(values) * np.log1p(np.abs(values) / self.knee))
        return values % self.period if self.period else values
