import tracemalloc

import numpy as np
import pytest
from fields import lattice, scattered
from scipy import special
from scipy.spatial.distance import cdist

from krigeflow import Variogram, experimental_variogram, krige
from krigeflow.covariance.anisotropy import from_vectors, to_vector
from krigeflow.covariance.packed import pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.shapes import SHAPES
from krigeflow.kriging.unique import semivariances

VALID = [name for name, shape in SHAPES.items() if shape.instead is None]


def between(variogram, coords):
    east, north = (coords[:, None] - coords).transpose(2, 0, 1)
    return variogram(np.hypot(east, north), np.degrees(np.arctan2(east, north)))


def lowest_variance_of_a_contrast(gamma):
    centre = np.eye(len(gamma)) - 1 / len(gamma)
    return np.linalg.eigvalsh(-centre @ gamma @ centre).min()


@pytest.mark.parametrize("model", SHAPES)
def test_zero_at_zero_then_the_nugget_then_rising(model):
    variogram = Variogram(model, psill=2, range=10, nugget=0.5, kappa=1.2)
    assert variogram(0) == 0
    assert variogram(1e-9) == pytest.approx(0.5)
    assert (np.diff(variogram(np.linspace(0, 300, 999))) >= -1e-12).all()
    assert (variogram(1e4) == pytest.approx(2.5)) == SHAPES[model].has_sill


@pytest.mark.parametrize("model", VALID)
@pytest.mark.parametrize("scale", [12, 35, 200])
def test_valid_in_two_dimensions(model, scale):
    variogram = Variogram(model, range=scale, kappa=1.7, angle=20, ratio=0.6)
    assert lowest_variance_of_a_contrast(between(variogram, lattice(14))) > -1e-9


@pytest.mark.parametrize("model", ["bounded-linear", "bounded-power"])
def test_curves_cut_off_at_the_sill_are_invalid_and_refused(model):
    variogram = Variogram(model, range=11, kappa=1.5)
    assert lowest_variance_of_a_contrast(between(variogram, lattice(14))) < -0.01
    with pytest.raises(ValueError, match="no valid variogram in two dimensions"):
        krige(scattered(9), np.arange(9), [[1, 1]], variogram)


@pytest.mark.parametrize("kappa", [0.05, 0.5, 0.8, 1, 2, 2.5, 7.3])
def test_matern_is_its_formula(kappa):
    h = np.geomspace(0.05, 30, 200)
    expected = 1 - h**kappa * special.kv(kappa, h) / 2 ** (kappa - 1) / special.gamma(kappa)
    np.testing.assert_allclose(Variogram("matern", kappa=kappa)(h), expected, rtol=1e-6)


def test_matern_keeps_its_digits_at_tiny_lags():
    h = np.geomspace(1e-9, 1e-5, 9)
    np.testing.assert_allclose(Variogram("matern", kappa=2.5)(h), h**2 / 6, rtol=1e-8)


def test_cubic_at_half_its_range():
    assert Variogram("cubic", range=2)(1) == pytest.approx(7 / 4 - 35 / 32 + 7 / 64 - 3 / 512)


@pytest.mark.parametrize("model", [name for name in VALID if name != "circular"])
def test_the_kernels_table_errs_by_less_than_their_jitter(model):
    variogram, h = Variogram(model, kappa=1.8), np.geomspace(1e-7, 1e5, 5001)
    tabled = semivariances(np.zeros((1, 2)), np.column_stack([h, 0 * h]), pack(Covariance.of(variogram)))[0]
    np.testing.assert_allclose(tabled, variogram(h), rtol=1e-11)


def test_practical_range_and_anisotropy():
    variogram = Variogram("exponential", range=100, nugget=3, angle=30, ratio=0.25)
    assert variogram.practical_range == pytest.approx(-100 * np.log(0.05))
    assert variogram(25, azimuth=120) == pytest.approx(variogram(100, azimuth=210))


def test_angles_average_as_axes():
    _, _, angle = from_vectors(np.add(to_vector(9, 0.5, 10), to_vector(9, 0.5, 160)) / 2)
    assert angle == pytest.approx(175)


@pytest.mark.parametrize(
    "bad",
    [
        {"model": "spherial"},
        {"range": 0},
        {"psill": -1},
        {"ratio": 2},
        {"nugget": np.nan},
        {"model": "power", "kappa": 2},
    ],
)
def test_impossible_parameters_are_refused(bad):
    with pytest.raises(ValueError, match=r"(use|give) "):
        Variogram(**bad)


def test_bandwidth_against_a_count_of_all_pairs():
    coords, values = scattered(1200), np.random.default_rng(1).normal(size=1200)
    found = experimental_variogram(coords, values, boundaries=[20, 40], azimuths=90, tolerance=45, bandwidth=5)
    distance = cdist(coords, coords)
    inside = (distance > 20) & (distance <= 40) & (np.abs(coords[:, 1, None] - coords[:, 1]) <= 5)
    assert found.pairs == [inside.sum() / 2]
    assert found.semivariance == pytest.approx(((values[:, None] - values) ** 2)[inside].mean() / 2)


def test_memory_does_not_grow_with_the_pairs():
    coords = scattered(6000)
    experimental_variogram(coords[:9], coords[:9, 0])
    tracemalloc.start()
    pairs = experimental_variogram(coords, coords[:, 0], cutoff=200).pairs.sum()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert pairs == 6000 * 5999 / 2
    assert peak < pairs / 8
