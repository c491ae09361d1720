"""Validation across wide gaps: each site is predicted with a whole group of sites around it hidden."""

import numpy as np
from scipy.spatial.distance import cdist

from krigeflow.arrays import subsample
from krigeflow.geometry import diameter, far_groups, spacing
from krigeflow.model.model import Model
from krigeflow.neighbours.gaps import measure_gaps
from krigeflow.predictive.calibration import Calibration
from krigeflow.predictive.far_errors import FarErrors
from krigeflow.readings.record import Readings
from krigeflow.selection.cross_validation import as_known_then
from krigeflow.selection.folds import in_some_slices

_PREDICTIONS, _SITES = 480, 500
_ROUNDING = 1 + 1e-6  # or the unit would decide whether the farthest two sites are of one group
_MOST_HIDDEN = 0.75  # of the sites
_UNSEEN = 0.5  # of the samples' variance: what the long ranges add at a gap as wide as the survey


def validate_far(model: Model, readings: Readings, calibration: Calibration) -> FarErrors:
    """The discs run from the widest gap of the ordinary validation to the widest that leaves enough sites.

    The model is not refitted: its variogram hardly depends on the long lags that are tested here.
    """
    rng, sites = np.random.default_rng(model.recipe.method.seed), readings.site_coords
    near, span = float(measure_gaps(sites).max()) or spacing(sites), _ROUNDING * max(map(diameter, far_groups(sites)))
    offered = in_some_slices(np.arange(len(readings)), readings, rng)
    scored = readings.take(np.sort(np.resize(rng.permutation(offered), _PREDICTIONS)))
    distances = cdist(scored.coords, sites[subsample(len(sites), _SITES)])
    in_its_group = (distances <= span).sum(axis=1)
    widest = np.sort(distances)[np.arange(len(scored)), (_MOST_HIDDEN * in_its_group).astype(int)]
    latent = as_known_then(model, scored, near * np.fmax(widest / near, 1) ** rng.random(len(scored)))
    # Of a reading that is no exact number, the squared error is the one to be expected.
    variance = (calibration.spread(latent) * calibration.unit) ** 2
    known = (latent.gaps <= span) & (variance > 0)
    mean, observation = latent.mean[known], scored.observation.take(known).mapped(model.transform.forward)
    likely, left = observation.tilted(mean, variance[known])
    growth = _UNSEEN * min(model.variance, model.samples.variance) / span
    return FarErrors.fitted(near, latent.gaps[known], (likely - mean) ** 2 + left, growth)
