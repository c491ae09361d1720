"""The terms that each axis brings to a covariance, by the axis's name."""

from collections.abc import Callable

from krigeflow.fitting.axes.depth import terms_of_depth
from krigeflow.fitting.axes.time import terms_of_time
from krigeflow.fitting.parameters import Term
from krigeflow.readings.places import DEPTH, TIME
from krigeflow.readings.samples import Samples

# Each takes the terms so far, by name, and gives them with its own. The position brings `field` and `noise`.
AXES: dict[str, Callable[[Samples, dict[str, Term]], dict[str, Term]]] = {TIME: terms_of_time, DEPTH: terms_of_depth}
