"""The kernels in space and time, against a dense solve of the covariance that the manual states."""

import numpy as np
import pytest

from krigeflow import Variogram
from krigeflow.covariance.space_time import SpaceTimeVariogram
from krigeflow.kriging.in_time import error_covariance, pack_in_time
from krigeflow.kriging.moving import POINT, UNUSED, krige_moving

RNG = np.random.default_rng(0)
SITES = RNG.uniform(0, 100, (9, 2))
COORDS, TIMES = np.tile(SITES, (4, 1)), np.repeat([0.0, 30, 45, 120], 9) + RNG.uniform(0, 3, 36)
VALUES, COUNTS = RNG.normal(size=36), RNG.integers(1, 4, 36).astype(float)
TARGETS = np.vstack([RNG.uniform(-20, 120, (8, 2)), SITES[:3]])
NOISE = 0.1


def covariance(a, a_times, b, b_times):
    lag, u = a[:, None] - b, np.abs(a_times[:, None] - b_times)
    h, stretched = np.hypot(lag[..., 0], lag[..., 1]), np.hypot(lag[..., 0] / 40, lag[..., 1] / 20)
    fields = 2 * (1 + stretched) * np.exp(-stretched) + 0.7 * np.exp(-h / 15) * np.exp(-u / 50)
    return fields + (h == 0) * (0.3 + 0.2 * np.exp(-u / 20)) + 0.4 * np.exp(-u / 90)


def dense_weights(known, time):
    """Ordinary kriging with a Lagrange multiplier: a row of weights on all readings for each target."""
    system = np.ones((len(known) + 1,) * 2)
    system[:-1, :-1], system[-1, -1] = AMONG[np.ix_(known, known)], 0
    right = np.vstack([to_targets(time)[known], np.ones(len(TARGETS))])
    weights = np.zeros((len(TARGETS), len(COORDS)))
    weights[:, known] = np.linalg.solve(system, right)[:-1].T
    return weights


def to_targets(time):
    return covariance(COORDS, TIMES, TARGETS, np.full(len(TARGETS), time))


def dense_error_covariance(first, first_time, second, second_time):
    between = covariance(TARGETS[:1], np.array([first_time]), TARGETS[:1], np.array([second_time])).item()
    crossed = first * to_targets(second_time).T + second * to_targets(first_time).T
    return between - crossed.sum(axis=1) + (first @ AMONG * second).sum(axis=1)


AMONG = covariance(COORDS, TIMES, COORDS, TIMES) + np.diag(NOISE / COUNTS)
PACKED = pack_in_time(
    SpaceTimeVariogram(
        "matern", 2, 40, 0.6, 1.5, 90, 0.5, (Variogram("exponential", 0.7, 15),), 0.3, 0.2, 0.4, 50, 20, 90
    )
)


def kriged(known, time):
    places, lists = np.column_stack([TARGETS, np.full(len(TARGETS), time)]), np.tile(known, (len(TARGETS), 1))
    readings, weights = (np.column_stack([COORDS, TIMES]), VALUES, COUNTS), np.zeros(lists.shape)
    return *krige_moving(*readings, places, lists, UNUSED, *PACKED, POINT, weights), (places, lists, weights)


@pytest.mark.parametrize("time", [TIMES[28], 60.0, 400.0])
def test_a_date_is_kriged_as_by_a_dense_solve(time):
    weights, (mean, variance, _) = dense_weights(np.arange(36), time), kriged(np.arange(36), time)
    np.testing.assert_allclose(mean, weights @ VALUES, atol=1e-7)
    np.testing.assert_allclose(variance, dense_error_covariance(weights, time, weights, time) + NOISE, atol=1e-7)


def test_the_errors_of_two_dates_covary_as_in_a_dense_solve():
    early, late = np.arange(18), np.arange(9, 36)
    sides = zip(kriged(early, 33.0)[2], kriged(late, 125.0)[2], strict=True)
    found = error_covariance(np.column_stack([COORDS, TIMES]), COUNTS, *sides, *PACKED)
    expected = dense_error_covariance(dense_weights(early, 33.0), 33.0, dense_weights(late, 125.0), 125.0)
    np.testing.assert_allclose(found, expected, atol=1e-7)
