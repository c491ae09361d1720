"""Dense kriging and the realisations of several dates, against the textbook's equations."""

import numpy as np
import pytest
from fields import scattered
from scipy.spatial.distance import cdist

from krigeflow.covariance.factors.decay import Decay
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.kriging.simulation import histories
from krigeflow.readings.places import TIME
from krigeflow.readings.rounds import Rounds
from krigeflow.readings.rows import Rows

FADE, NOISE = (Decay(TIME, 50.0),), 0.3
FIELD = Structure("matern", 20.0, 1.5)
COVARIANCE = Covariance(
    (Part(2.0, FIELD), Part(0.3, Microscale(6.0)), Part(1.0, FIELD, FADE), Part(0.5, None, FADE)), NOISE
)
CELLS, DAYS = scattered(30, seed=1), (0.0, 30.0, 90.0)


def by_hand(first, second):
    """Between rows of x, y and the day."""
    h, fade = cdist(first[:, :2], second[:, :2]), np.exp(-cdist(first[:, 2:], second[:, 2:]) / 50)
    return (2 + fade) * (1 + h / 20) * np.exp(-h / 20) + 0.3 * np.exp(-((h / 6) ** 2)) + 0.5 * fade


@pytest.fixture(scope="module")
def solved():
    """The samples, and the mean and the covariance of the cells on all days."""
    sites, days = np.repeat(scattered(25), 4, axis=0), np.tile([0.0, 30, 60, 90], 25)
    readings = np.column_stack([sites, days])
    matrix = by_hand(readings, readings) + NOISE * np.eye(100)
    values = np.linalg.cholesky(matrix) @ np.random.default_rng(0).normal(size=100)
    rows = Rows.of(sites, values, dates=days.astype("datetime64[D]").astype("datetime64[s]"))
    targets = np.vstack([np.column_stack([CELLS, np.full(len(CELLS), day)]) for day in DAYS])
    sides = np.column_stack([by_hand(targets, readings), np.ones(len(targets))])
    weights = np.linalg.solve(np.block([[matrix, np.ones((100, 1))], [np.ones(100), 0]]), sides.T).T
    samples = rows.in_time(days[rows.origin], Rounds.of(sites, days)).merged()
    return samples, weights[:, :-1] @ values, by_hand(targets, targets) - weights @ sides.T


def simulated(samples, count):
    found = histories.conditional_histories(samples, COVARIANCE, CELLS, [{TIME: day} for day in DAYS], count, seed=0)
    return map(np.concatenate, zip(*found, strict=True))


def test_the_realisations_have_the_kriged_mean_and_its_errors_across_cells_and_dates(solved):
    samples, mean, covariance = solved
    found, errors = simulated(samples, 2000)
    np.testing.assert_allclose(found, mean, atol=1e-6)
    size = np.sqrt(np.diagonal(covariance))
    assert np.abs((errors @ errors.T / 2000 - covariance) / np.outer(size, size)).max() < 0.15
    assert errors.var(axis=1).mean() == pytest.approx((size**2).mean(), rel=0.04)


def test_a_survey_too_large_for_one_system_is_conditioned_on_the_readings_that_tell_most(solved, monkeypatch):
    samples, mean, covariance = solved
    monkeypatch.setattr(histories, "_MOST_SAMPLES", 50)
    monkeypatch.setattr(histories, "_MOST_SITES", 22)
    found, errors = simulated(samples, 400)
    assert 0 < np.sqrt(np.mean((found - mean) ** 2 / np.diagonal(covariance))) < 0.3
    assert errors.var(axis=1).mean() == pytest.approx(np.diagonal(covariance).mean(), rel=0.2)
