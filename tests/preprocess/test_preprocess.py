import numpy as np
import pymannkendall
import pytest
from fields import gaussian_field, lattice, scattered, waves
from scipy import stats

from krigeflow.mean.trend import Trend
from krigeflow.outliers.rules import contradicted, z_score
from krigeflow.preprocess.mann_kendall import mann_kendall
from krigeflow.preprocess.structure import has_structure
from krigeflow.readings.record import Readings


def samples(coords, values):
    return Readings.plain(coords, values).merged()


def quadratic(coords):
    x, y = coords.T
    return 5 + 0.3 * x - 0.2 * y + 0.01 * x * x - 0.004 * x * y


@pytest.mark.parametrize("slope", [0, 0.01, -0.05])
def test_mann_kendall_agrees_with_pymannkendall(slope):
    rng = np.random.default_rng(0)
    values, order = np.round(rng.normal(size=90) + slope * np.arange(90), 1), rng.permutation(90)
    expected, found = pymannkendall.original_test(values), mann_kendall(order * 2.0, values[order])
    assert (found.tau, found.p) == pytest.approx((expected.Tau, expected.p), abs=1e-12)


def test_mann_kendall_allows_for_ties_in_position():
    x = lattice(30)[:, 0]
    values = np.round(np.random.default_rng(0).normal(size=900) + x / 500)
    assert mann_kendall(x, values).p == pytest.approx(stats.kendalltau(x, values).pvalue, rel=0.01)


def test_a_planted_trend_is_recovered_far_from_the_origin():
    trend = Trend.fitted(samples(scattered(80) + 1e7, quadratic(scattered(80))), 2)
    np.testing.assert_allclose(trend(lattice(5, 10, 90) + 1e7), quadratic(lattice(5, 10, 90)), atol=1e-6)


def test_the_trend_levels_off_beyond_the_samples_without_a_crease():
    trend = Trend.fitted(samples(lattice(9), lattice(9)[:, 0]), 1)
    line = np.linspace([50, 60], [300, 90], 2501)
    slopes = np.diff(trend(line)) / 0.1
    assert slopes[0] == pytest.approx(1) and abs(slopes[-1]) < 0.01 and np.abs(np.diff(slopes)).max() < 0.02
    assert 100 < trend(np.array([[1e6, 50]]))[0] < 115


def test_two_lines_bend_no_trend_between_them():
    rng = np.random.default_rng(0)
    coords = np.column_stack([np.tile(np.arange(50.0), 2), np.repeat([0, 100], 50) + rng.normal(0, 0.01, 100)])
    assert abs(Trend.fitted(samples(coords, rng.normal(size=100)), 2)(np.array([[25.0, 50]]))) < 1


def test_z_score_drops_the_rows_beyond_the_limit():
    rows = Readings.plain(scattered(900), np.random.default_rng(0).normal(size=900))
    expected = np.abs(stats.zscore(rows.values, ddof=1)) > 2.576
    assert expected.any() and (z_score(rows, 2.576) == expected).all()


def test_typing_errors_are_contradicted_and_a_hot_spot_is_not():
    coords = scattered(300)
    values = waves(coords) + 60 * np.exp(-(((coords - 50) / 7) ** 2).sum(axis=1))
    values[[3, 4]] *= [1e4, 10]
    rows = Readings.plain(coords, values)
    assert sorted(rows.origin[contradicted(rows, 2.576)]) == [3, 4]


def test_noise_rarely_passes_for_structure_and_a_noisy_field_does():
    coords, rng = scattered(150), np.random.default_rng(0)
    assert np.mean([has_structure(samples(coords, rng.lognormal(size=150))) for _ in range(300)]) < 0.05
    assert (
        np.mean([has_structure(samples(coords, gaussian_field(coords, 15, nugget=1, seed=s))) for s in range(40)]) > 0.9
    )


def test_a_small_hot_spot_on_noise_is_structure():
    for seed in range(10):
        coords, values = scattered(200, seed), np.random.default_rng(seed + 50).normal(10, 1, 200)
        values[np.argsort(np.hypot(*(coords - 50).T))[:5]] += 100
        assert has_structure(samples(coords, values))
