import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

from krigeflow.observations.binomial import Binomial
from krigeflow.observations.poisson import Poisson
from krigeflow.quantile_table import SCORES

ONE = np.ones(1)


@pytest.mark.parametrize(("mean", "variance"), [(0, 1), (-6, 0.2), (5, 9), (-2, 25)])
@pytest.mark.parametrize(
    ("kind", "count", "size"),
    [(Binomial, 0, 1), (Binomial, 1, 1), (Binomial, 3, 900), (Binomial, 50, 50), (Poisson, 0, 3), (Poisson, 5000, 2)],
)
def test_the_tilted_moments_are_those_of_a_fine_sum(kind, count, size, mean, variance):
    observation, latent = kind.of(count * ONE, size * ONE), np.linspace(-29, 29, 200_001)
    rates = observation.link.back(latent)
    logs = stats.binom.logpmf(count, size, rates) if kind is Binomial else stats.poisson.logpmf(count, size * rates)
    logs += stats.norm.logpdf(latent, mean, variance**0.5)
    masses = np.exp(logs - logs.max())
    centre = np.average(latent, weights=masses)
    spread = np.average((latent - centre) ** 2, weights=masses)
    found, left = observation.tilted(mean * ONE, variance * ONE)
    assert abs(found[0] - centre) < 0.02 * spread**0.5 and left[0] == pytest.approx(spread, rel=0.05)


@pytest.mark.parametrize("size", [1, 7, 60, 20_000])
@pytest.mark.parametrize("kind", [Binomial, Poisson])
def test_new_counts_have_the_quantiles_of_simulated_ones(kind, size):
    rng, levels, observation = np.random.default_rng(0), np.array([0.03, 0.3, 0.8, 0.97]), kind.of(ONE, size * ONE)
    rates = stats.norm.cdf(-0.5 + 0.4 * rng.normal(size=400_000))
    counts = rng.binomial(size, rates) if kind is Binomial else rng.poisson(size * rates)
    found = observation.new_readings(stats.norm.cdf(-0.5 + 0.4 * SCORES)[None], ndtri(levels))[0]
    np.testing.assert_allclose(found * size, np.quantile(counts, levels), atol=1e-6 + (size > 50), rtol=0.02)
