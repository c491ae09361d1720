"""A model at each anchor."""

from dataclasses import replace

import numpy as np

from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.variogram import Variogram
from krigeflow.errors import InputError
from krigeflow.fitting.fit import fit
from krigeflow.fitting.settings import PARAMETERS, SearchSettings
from krigeflow.model.local.anchors import anchor_grid
from krigeflow.model.local.field import LocalField, to_parameters
from krigeflow.model.local.likelihood import by_likelihood
from krigeflow.model.local.settings import LocalSettings
from krigeflow.model.local.statistics import LocalStatistics, local_statistics
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.readings.samples import Samples

_SAMPLES_PER_ANCHOR = 4


def fit_field(
    samples: Samples, covariance: Covariance, settings: LocalSettings, pins: SearchSettings, seed: int
) -> tuple[LocalField, LocalStatistics | None]:
    """One structure at each anchor, of the type and kappa of the whole survey's, and what it was fitted to.

    What `pins` fixes or bounds for the whole survey holds at every anchor.
    """
    if isinstance(settings.anchors, str):
        raise InputError("Only the command line reads anchors from a file; give local.anchors as a list of x, y.")
    if isinstance(settings.anchors, int):
        anchors = anchor_grid(samples.coords, min(settings.anchors, len(samples) // _SAMPLES_PER_ANCHOR + 1))
    else:
        anchors = np.array(settings.anchors)
    if settings.measure == "likelihood":
        return by_likelihood(samples, anchors, covariance, pins, seed), None

    whole = replace(covariance.variogram, nested=())
    statistics = local_statistics(samples, anchors, settings)
    kappa = {} if whole.kappa is None else {"kappa": whole.kappa}
    each = settings.fit.but(
        model=whole.model,
        anisotropic=settings.fit.anisotropic and pins.anisotropic,
        fixed={name: value for name, value in pins.fixed.items() if name in PARAMETERS} | settings.fit.fixed | kappa,
        bounds={name: ends for name, ends in pins.bounds.items() if name in PARAMETERS} | settings.fit.bounds,
    )

    def model_at(anchor: int) -> Variogram:
        found = statistics.experimental(anchor, settings.measure)
        if not (len(found.lag) and found.variance):
            return whole
        return fit(found, each, NeighbourhoodSettings(), seed).variogram

    parameters = np.array([to_parameters(model_at(anchor)) for anchor in range(len(anchors))])
    return LocalField(Covariance.of(whole), anchors, parameters), statistics
