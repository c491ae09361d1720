"""Position and value on a common scale, so that clustering weighs them alike."""

from dataclasses import dataclass

import numpy as np

from krigeflow.arrays import Floats
from krigeflow.readings.samples import Samples


@dataclass(frozen=True, eq=False)
class Scaling:
    """Takes x, y and the value each to 0–1.

    Scaling x and y apart bends distances and angles, so variograms are never fitted on this scale.
    """

    low: Floats
    span: Floats

    @classmethod
    def fitted(cls, samples: Samples) -> "Scaling":
        columns = np.column_stack([samples.coords, samples.values])
        span = np.ptp(columns, axis=0)
        return cls(columns.min(axis=0), np.where(span > 0, span, 1.0))

    def apply(self, samples: Samples) -> Floats:
        return (np.column_stack([samples.coords, samples.values]) - self.low) / self.span
