"""One of several classes. Each is modelled as a presence, against all the others."""

from dataclasses import dataclass

import numpy as np

from krigeflow.observations.binomial import Binomial
from krigeflow.observations.normal import Normal


@dataclass(frozen=True, eq=False)
class Categorical(Normal):
    """The `values` are the classes' codes."""

    def against_the_rest(self, code: float) -> Binomial:
        return Binomial.of((self.values == code).astype(float), np.ones(len(self)))
