import subprocess
import sys

import numpy as np
import pytest
from fields import gaussian_field, lattice, scattered, waves
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from krigeflow import Variogram, krige
from krigeflow.covariance.packed import pack
from krigeflow.covariance.parts import Covariance
from krigeflow.kriging.kriger import Kriger
from krigeflow.kriging.unique import UniqueSystem
from krigeflow.neighbours.neighbourhood import NeighbourhoodSettings
from krigeflow.neighbours.search import Index
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings

MODEL = Variogram("matern", psill=2, range=15, nugget=0.1, kappa=0.8, angle=30, ratio=0.5)
BOTH = pytest.mark.parametrize("neighbours", [16, None])


def test_cubic_against_the_textbook_system():
    coords, targets, cubic = scattered(30), scattered(5, seed=1), Variogram("cubic", 2, 60, 0.1)
    matrix = np.block([[cubic(cdist(coords, coords)), np.ones((30, 1))], [np.ones(30), 0]])
    right = np.vstack([cubic(cdist(coords, targets)), np.ones(5)])
    weights = np.linalg.solve(matrix, right)
    for search in ({"neighbours": None}, {"max_distance": 1e4}):  # the unique and the moving kernel
        mean, variance = krige(coords, waves(coords), targets, cubic, **search)
        np.testing.assert_allclose(mean, waves(coords) @ weights[:30], atol=1e-7)
        np.testing.assert_allclose(variance, (weights * right).sum(axis=0), atol=1e-7)


@pytest.mark.parametrize("count", [1, 5, 17, 700])
def test_search_against_all_distances(count):
    coords, targets = scattered(count), np.vstack([lattice(25, -20, 120), scattered(50, seed=3)])
    buffer, before = np.linspace(0, 30, len(targets)), np.arange(len(targets)) % count + 1
    distance = cdist(targets, coords)
    distance[(distance <= buffer[:, None]) | (distance > 60) | (np.arange(count) >= before[:, None])] = np.inf
    expected = np.sort(np.pad(distance, ((0, 0), (0, 9)), constant_values=np.inf), axis=1)[:, :9]
    _, squared = Index(coords, nudge=1e-9).nearest(targets, 9, radius=60, buffer=buffer, before=before)
    np.testing.assert_allclose(np.sqrt(squared), expected, atol=1e-6)


def test_one_inverse_gives_every_leave_one_out_error():
    samples = Readings.plain(scattered(25), waves(scattered(25))).merged()
    errors, variances = UniqueSystem(samples, pack(Covariance.of(MODEL))).leave_one_out()
    for i in (0, 7, 24):
        others = samples.take(np.arange(25) != i)
        mean, variance = krige(others.coords, others.values, samples.coords[[i]], MODEL, neighbours=None)
        assert (errors[i], variances[i]) == pytest.approx((samples.values[i] - mean[0], variance[0]))


@BOTH
def test_a_target_on_a_sample_and_one_far_outside(neighbours):
    coords = scattered(60)
    values = waves(coords)
    mean, variance = krige(coords, values, np.vstack([coords, [1e6, 1e6]]), MODEL, neighbours)
    assert (mean[:-1] == values).all() and not variance[:-1].any()
    assert values.min() < mean[-1] < values.max() and variance[-1] > MODEL.sill


@BOTH
@pytest.mark.parametrize("apart", [0, 1e-12, 1e-7])
def test_repeated_sites_are_averaged(neighbours, apart):
    coords, targets, smooth = scattered(40), lattice(9), Variogram("matern", range=10, kappa=1.5)
    twice = np.vstack([coords, coords + apart]), np.append(waves(coords) - 1, waves(coords) + 1)
    np.testing.assert_allclose(
        krige(*twice, targets, smooth, neighbours), krige(coords, waves(coords), targets, smooth, neighbours), atol=1e-5
    )


@BOTH
def test_a_smooth_model_with_no_nugget_is_stable(neighbours):
    coords, targets = scattered(500), lattice(30, 5, 95)
    mean, variance = krige(coords, waves(coords), targets, Variogram("gaussian", 4, 60), neighbours)
    assert np.abs(mean - waves(targets)).max() < 0.02
    assert (variance >= 0).all()


@BOTH
@pytest.mark.parametrize("variogram", [MODEL, Variogram(psill=0), Variogram(psill=0, nugget=1)])
def test_a_constant_stays_that_constant(neighbours, variogram):
    mean, variance = krige(scattered(40), np.full(40, 0.1), lattice(6), variogram, neighbours)
    assert (mean == 0.1).all() and np.isfinite(variance).all()


@seed(0)
@settings(max_examples=25, deadline=None, database=None)
@given(st.floats(-9, 9), st.floats(-3, 3), st.floats(0, 1e5), st.integers(0, 99))
def test_units_origin_and_row_order_change_nothing(value_power, length_power, origin, shuffle):
    coords, targets = lattice(12), lattice(23)  # a regular survey, where many neighbours tie
    values, unit, length = gaussian_field(coords, 20), 10**value_power, 10**length_power
    order = np.random.default_rng(shuffle).permutation(len(coords))
    scaled = Variogram("matern", 2 * unit**2, 15 * length, 0.1 * unit**2, 0.8, 30, 0.5)
    mean, variance = krige(
        (coords[order] + origin) * length, values[order] * unit, (targets + 0.5 + origin) * length, scaled, 10
    )
    np.testing.assert_allclose(
        [mean / unit, variance / unit**2], krige(coords, values, targets + 0.5, MODEL, 10), atol=1e-7
    )


def test_a_seamless_neighbourhood_leaves_no_step():
    samples = Readings.plain(scattered(900), gaussian_field(scattered(900), 20, nugget=0.5)).merged()
    line = np.column_stack([np.linspace(30, 50, 40_001), np.full(40_001, 50)])

    def largest_step(seamless):
        kriger = Kriger(
            samples,
            Covariance.of(Variogram("exponential", 1, 20, 0.5)),
            NeighbourhoodSettings(neighbours=12, seamless=seamless),
        )
        return np.abs(np.diff(kriger.predict(Places.at(line))[0])).max()

    assert largest_step(seamless=True) < 0.003 < 0.03 < largest_step(seamless=False)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"values": [1, np.nan, 3]}, "NaN or infinite values, the first in row 1"),
        ({"targets": [[np.inf, 0]]}, "targets holds 1 NaN or infinite"),
        ({"values": [1, 2]}, "one value for each point"),
        ({"coords": np.zeros((3, 3))}, "one row of x and y"),
        ({"coords": np.zeros((0, 2)), "values": []}, "too few points"),
        ({"neighbours": 0}, "neighbours"),
        ({"max_distance": -1}, "max_distance"),
    ],
)
def test_bad_input_is_a_value_error_that_names_the_cause(change, complaint):
    good = {"coords": scattered(3), "values": [1, 2, 3], "targets": [[0, 0]], "variogram": MODEL}
    with pytest.raises(ValueError, match=complaint):
        krige(**good | change)


def test_the_library_works_without_importing_prefect():
    code = "import sys; from krigeflow import *; krige([[0, 0]], [1], [[1, 1]], Variogram())"
    code += "; assert 'prefect' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
