"""The terms that each axis brings to a covariance, by the axis's name."""

from collections.abc import Callable

from krigeflow.fitting.axes.time import terms_of_time
from krigeflow.fitting.genes import Term
from krigeflow.readings.places import TIME
from krigeflow.readings.samples import Samples

# Each gives its terms by name. It may restate `field` and `noise`, which the position brings, with a first guess.
AXES: dict[str, Callable[[Samples], dict[str, Term]]] = {TIME: terms_of_time}
