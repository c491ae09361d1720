"""Random fields and their conditioning, against the textbook's equations."""

from dataclasses import replace

import numpy as np
import pytest
from fields import readings, scattered
from scipy import stats
from scipy.spatial.distance import cdist, pdist

from krigeflow import Variogram
from krigeflow.covariance.factors.cycle import Cycle
from krigeflow.covariance.factors.decay import Decay
from krigeflow.covariance.factors.microscale import Microscale
from krigeflow.covariance.factors.structure import Structure
from krigeflow.covariance.parts import Covariance, Part
from krigeflow.kriging.simulation import conditional
from krigeflow.kriging.simulation.field import RandomField, white_noise
from krigeflow.neighbours.visits import Slice
from krigeflow.readings.places import TIME, Places
from krigeflow.readings.rounds import Rounds

DECAY, NOISE = (Decay(TIME, 50.0),), 0.3
FIELD = Structure("matern", 20.0, 1.5)
COVARIANCE = Covariance(
    (Part(2.0, FIELD), Part(0.3, Microscale(6.0)), Part(1.0, FIELD, DECAY), Part(0.5, None, DECAY)), NOISE
)
CELLS, DAYS = scattered(30, seed=1), (0.0, 30.0, 90.0)
OWN_NOISE = np.tile([0.0, 2.0], 50)


@pytest.mark.parametrize("model", ["matern", "spherical", "gaussian", "circular", "cubic", "linear", "power"])
def test_a_field_has_its_variogram(model):
    variogram, line = Variogram(model, 3e-18, 40, kappa=1.4, angle=60, ratio=0.5), np.outer([0, 0.5, 3, 15, 60], [1, 0])
    field = RandomField(Covariance.of(variogram), scattered(60), 3000, seed=0).at(Places.at(line))
    np.testing.assert_allclose(pdist(field, "sqeuclidean") / 2 / 3000, variogram(pdist(line), azimuth=90), rtol=0.1)


def test_a_season_returns_each_year():
    days, season = np.array([0.0, 40, 180, 365, 800]), Cycle(TIME, 365.0, 0.7)
    places = replace(Places.at(np.zeros((5, 2))), axes={TIME: days})
    field = RandomField(Covariance((Part(1.0, None, (season,)),), 0.0), CELLS, 3000, seed=0).at(places)
    np.testing.assert_allclose(field @ field[0] / 3000, np.exp(-2 * np.sin(np.pi * days / 365) ** 2 / 0.7), atol=0.08)


def test_the_noise_is_normal_and_white():
    noise = white_noise(np.arange(-200, 200)[:, None].copy(), 101, 0)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    assert abs(np.mean(noise[1:] * noise[:-1])) < 0.02 and abs(np.mean(noise[:, 1:] * noise[:, :-1])) < 0.02


def by_hand(first, second):
    """Between rows of x, y and the day."""
    h, decay = cdist(first[:, :2], second[:, :2]), np.exp(-cdist(first[:, 2:], second[:, 2:]) / 50)
    return (2 + decay) * (1 + h / 20) * np.exp(-h / 20) + 0.3 * np.exp(-((h / 6) ** 2)) + 0.5 * decay


@pytest.fixture(scope="module")
def solved():
    """The samples, each with a noise of its own; and the covariance of the cells' errors on all days."""
    sites, days = np.repeat(scattered(25), 4, axis=0), np.tile([0.0, 30, 60, 90], 25)
    given = readings(sites, np.arange(100), days.astype("datetime64[D]").astype("datetime64[s]"))
    samples = replace(given.arranged().in_time(Rounds.of(sites, days)).merged(), noise=OWN_NOISE)
    known = np.column_stack([samples.coords, samples.axes[TIME]])
    matrix = by_hand(known, known) + np.diag(NOISE + OWN_NOISE)
    targets = np.vstack([np.column_stack([CELLS, np.full(len(CELLS), day)]) for day in DAYS])
    sides = np.column_stack([by_hand(targets, known), np.ones(len(targets))])
    weights = np.linalg.solve(np.block([[matrix, np.ones((100, 1))], [np.ones(100), 0]]), sides.T).T
    return samples, by_hand(targets, targets) - weights @ sides.T


def simulated(samples, count, seed=0):
    simulator = conditional.Simulator(samples, COVARIANCE, count, seed)
    cells = Places.at(CELLS)
    return np.vstack([simulator.errors(cells.placed({TIME: day}), Slice(since=int(day // 30))) for day in DAYS])


def test_the_errors_have_the_kriging_covariance_across_cells_and_dates(solved):
    samples, covariance = solved
    errors, size = simulated(samples, 2000), np.sqrt(np.diagonal(covariance))
    assert np.abs((errors @ errors.T / 2000 - covariance) / np.outer(size, size)).max() < 0.15
    assert errors.var(axis=1).mean() == pytest.approx((size**2).mean(), rel=0.04)


@pytest.mark.parametrize(("limit", "most"), [("_MOST_SAMPLES", 50), ("_MOST_SITES", 20)])
def test_a_survey_too_large_for_one_system_is_conditioned_on_some_of_its_samples(solved, monkeypatch, limit, most):
    samples, covariance = solved
    monkeypatch.setattr(conditional, limit, most)
    assert simulated(samples, 400).var(axis=1).mean() == pytest.approx(np.diagonal(covariance).mean(), rel=0.2)


def test_the_seed_decides_the_realisations(solved):
    first, again, other = (simulated(solved[0], 3, seed) for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).all()
