"""What a model says about the latent value at some targets, before its errors are calibrated."""

from dataclasses import dataclass

from krigeflow.arrays import Floats
from krigeflow.observations.transforms import Transform


@dataclass(frozen=True, eq=False)
class Latent:
    """The mean and standard deviation are those of the transformed value; NaN where no sample is in reach."""

    transform: Transform
    mean: Floats
    std: Floats
    roughness: Floats  # a column for each window; none if it was not measured
    gaps: Floats  # the distance to the nearest site
    of_drift: Floats | float = 0.0  # the part of the variance that comes from the covariates
