import numpy as np
import pytest
from fields import lattice, scattered, waves
from scipy import stats
from scipy.spatial.distance import pdist

from krigeflow import Variogram, krige
from krigeflow.kriging.simulation.conditional import simulate
from krigeflow.kriging.simulation.field import RandomField, white_noise

COORDS = scattered(60)


@pytest.mark.parametrize("model", ["matern", "spherical", "gaussian", "circular", "cubic", "linear", "power"])
def test_a_field_has_its_variogram(model):
    variogram, line = Variogram(model, 3e-18, 40, kappa=1.4, angle=60, ratio=0.5), np.outer([0, 0.5, 3, 15, 60], [1, 0])
    field = RandomField(variogram, COORDS, 3000, seed=0).at(line)
    np.testing.assert_allclose(pdist(field, "sqeuclidean") / 2 / 3000, variogram(pdist(line), azimuth=90), rtol=0.1)


@pytest.mark.parametrize(
    "variogram",
    [
        Variogram("exponential", 2, 20),
        Variogram("spherical", 1, 15, 0.3) + Variogram("matern", 2, 30, kappa=1.5, ratio=0.4),
    ],
)
def test_realisations_honour_the_data_and_converge_to_kriging(variogram):
    targets = np.vstack([lattice(7), COORDS[:5], COORDS[:5] + 0.05])
    found = simulate(COORDS, waves(COORDS), targets, variogram, 4000, neighbours=16)
    mean, variance = krige(COORDS, waves(COORDS), targets, variogram, 16)
    assert (found[49:54] == waves(COORDS[:5])[:, None]).all()
    assert (np.abs(found.mean(axis=1) - mean) <= 4 * np.sqrt(variance / 4000) + 1e-9).all()
    np.testing.assert_allclose(found.var(axis=1), variance, rtol=0.1, atol=1e-12)


def test_the_seed_decides_the_realisations():
    first, again, other = (
        simulate(COORDS, waves(COORDS), lattice(4), Variogram(range=9, nugget=1), 3, seed=s) for s in (1, 1, 2)
    )
    assert (first == again).all() and (first != other).all()


def test_the_noise_is_normal_and_white():
    noise = white_noise(np.arange(-200, 200), 101, 0)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    assert abs(np.mean(noise[1:] * noise[:-1])) < 0.02 and abs(np.mean(noise[:, 1:] * noise[:, :-1])) < 0.02
