"""What was measured of one variable, as the caller gave it: each array has an entry for each reading."""

from dataclasses import dataclass

from krigeflow.arrays import Dates, Floats, Ints
from krigeflow.readings.places import Places


@dataclass(frozen=True, eq=False)
class Measured:
    places: Places  # positions and covariates
    values: Floats
    dates: Dates | None = None  # they also tell equal readings from copies of a row
    sides: Ints | None = None  # see `Intervals.of`
    depths: Floats | None = None
    noise: Floats | None = None  # a variance of each reading's own, as of a mean over too few days
