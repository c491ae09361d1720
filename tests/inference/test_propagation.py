"""Each observation against plain quadrature, and expectation propagation against a dense solve."""

from dataclasses import replace

import numpy as np
import pytest
from fields import gaussian_field, scattered
from scipy import stats
from scipy.spatial.distance import cdist

from krigeflow import Variogram
from krigeflow.covariance.parts import Covariance
from krigeflow.inference.propagation import propagate
from krigeflow.observations.interval import Interval
from krigeflow.observations.normal import Normal
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings

STEPS = np.linspace(-9, 9, 20_001)
ONE = np.ones(1)


def by_quadrature(likelihood, mean, variance):
    latent = mean + np.sqrt(variance) * STEPS
    weights = stats.norm.pdf(STEPS) * likelihood(latent)
    centre = np.average(latent, weights=weights)
    return centre, np.average((latent - centre) ** 2, weights=weights)


@pytest.mark.parametrize(
    ("observation", "likelihood"),
    [
        (Normal.of(2 * ONE, 0.7 * ONE), lambda f: stats.norm.pdf(2, f, 0.7)),
        (Interval.of(-ONE, -ONE), lambda f: f < -1),
        (Interval.of(3 * ONE, ONE, 0.5 * ONE), lambda f: stats.norm.sf(3, f, 0.5)),
        (Interval(ONE, 0 * ONE, 0 * ONE, 2 * ONE), lambda f: (f > 0) & (f < 2)),
    ],
)
def test_an_observation_tilts_a_normal_as_quadrature_does(observation, likelihood):
    found = np.ravel(observation.tilted(0.5 * ONE, 1.8 * ONE))
    np.testing.assert_allclose(found, by_quadrature(likelihood, 0.5, 1.8), atol=2e-3)


def posterior_by_hand(matrix, values, noise):
    """Of the latent values at the samples. A huge common variance stands for ordinary kriging's unknown mean."""
    covariance = np.linalg.inv(np.linalg.inv(matrix + 1e5) + np.diag(1 / noise))
    return covariance @ (values / noise), covariance.diagonal()


@pytest.mark.parametrize("taken_out", [0.0, 3.0])
def test_each_censored_sample_ends_with_the_moments_that_a_dense_solve_and_quadrature_give(taken_out):
    coords = scattered(14)
    truth = gaussian_field(coords, 30, nugget=0.2)
    low, high = np.quantile(truth, [0.4, 0.85])
    observation = Interval.of(truth.clip(low, high), np.select([truth < low, truth > high], [-1, 1]))
    given = Readings.of(Places.at(coords), observation).arranged().merged()
    found = propagate(
        replace(given, values=given.values - taken_out), Covariance.of(Variogram("exponential", 1, 30, 0.2))
    )
    matrix = np.exp(-cdist(given.coords, given.coords) / 30) + 0.2 * np.eye(14)
    values, noise = found.values + taken_out, found.noise + 1e-9
    means, variances = posterior_by_hand(matrix, values, noise)
    assert found.observation is None and given.observation.inexact.sum() >= 7
    for at in np.flatnonzero(given.observation.inexact):
        others = posterior_by_hand(matrix, values, np.where(np.arange(14) == at, 1e12, noise))
        least, most = (end[at] for end in given.observation.ends)
        expected = by_quadrature(lambda f, a=least, b=most: (f > a) & (f < b), *(each[at] for each in others))
        np.testing.assert_allclose([means[at], variances[at]], expected, atol=5e-3)
