import numpy as np
import pandas as pd
import pytest
from fields import FEW_CHOICES, gaussian_field, rmse, scattered, waves
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from krigeflow import AutoKriging
from krigeflow.mean.prior import LEVEL, Prior, _Block
from krigeflow.mean.solving import fit_drift
from krigeflow.observations.normal import Normal
from krigeflow.readings.places import Places
from krigeflow.readings.record import Readings

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")


def fitted(X, y):
    return AutoKriging(settings=FEW_CHOICES | {"transform": "identity"}).fit(X, y)


def small_survey():
    coords, z = scattered(80), np.random.default_rng(1).normal(size=(80, 3))
    values = z[:, 0] + np.sin(2 * z[:, 1]) + gaussian_field(coords, 30, nugget=0.2)
    return Readings.of(Places.at(coords, z), Normal.of(values)).arranged().merged()


def test_the_gradient_is_that_of_finite_differences():
    sites = small_survey()
    block, point = _Block(sites, np.arange(len(sites)), sites.covariates, np.array([0, 1, 1])), np.linspace(-1, 1, 12)
    expected = approx_fprime(point, lambda at: block.cost(Prior.at(at, 40))[0], 1e-6)
    np.testing.assert_allclose(block.cost(Prior.at(point, 40))[1], expected, atol=1e-3)


def test_the_features_give_the_dense_posterior_mean():
    drift = fit_drift(sites := small_survey())
    prior, z = drift.prior, drift.columns(sites)
    apart = cdist(z * prior.rates**0.5, z * prior.rates**0.5)
    of_covariates = (z * prior.slopes) @ z.T + prior.smooth * (1 + apart) * np.exp(-apart)
    weights = np.linalg.solve(of_covariates + prior.field(sites) + LEVEL, sites.values - sites.values.mean())
    np.testing.assert_allclose(drift.at(sites), of_covariates @ weights, atol=0.01)


def test_two_real_covariates_rank_first_among_forty_of_noise_which_cost_little():
    coords, z = scattered(1400), np.random.default_rng(1).normal(size=(1400, 42))
    values = z[:, 7] + np.abs(z[:, 30]) * 1.5 + gaussian_field(coords, 25, nugget=0.2)
    every, real = np.hstack([coords, z]), np.hstack([coords, z[:, [7, 30]]])
    model = fitted(every[:400], values[:400])
    assert set(np.argsort(model.feature_importances_)[-2:]) == {2 + 7, 2 + 30}
    (mean, std), best = (
        model.predict(every[400:], return_std=True),
        fitted(real[:400], values[:400]).predict(real[400:]),
    )
    assert rmse(mean, values[400:]) < 1.05 * rmse(best, values[400:])
    assert 0.85 < np.std((mean - values[400:]) / std) < 1.15


def test_text_category_and_boolean_columns_are_classes_and_a_new_class_gets_the_prior():
    rng, effects = np.random.default_rng(2), {"clay": 3, "loam": -3, "sand": 0}
    X = pd.DataFrame(scattered(150), columns=["x", "y"]).assign(
        rock=rng.choice(list(effects), 150),
        cover=pd.Categorical(rng.choice([10, 20, 30], 150)),
        wet=rng.random(150) > 0.5,
    )
    values = waves(X[["x", "y"]].to_numpy()) + X.rock.map(effects) + 2 * (X.cover == 20) + X.wet
    model = fitted(X, values + rng.normal(0, 0.1, 150))
    assert model.feature_names_in_[model.feature_importances_.argmax()] == "rock"
    rocks = pd.DataFrame({"x": 50, "y": 50, "rock": ["clay", "loam", "peat", None], "cover": 20, "wet": False})
    mean, std = model.predict(rocks, return_std=True)
    np.testing.assert_allclose(mean[:3], waves(np.array([[50, 50]])) + 2 + np.array([3, -3, 0]), atol=0.6)
    assert std[2:].min() > 4 * std[:2].max()


def test_a_covariate_with_gaps_costs_no_sample_and_the_errors_stay_honest():
    rng, coords = np.random.default_rng(3), scattered(1200)
    height = rng.normal(size=1200)
    values, lacking = 3 * height + gaussian_field(coords, 30, nugget=0.05), rng.random(1200) < 0.25
    X = np.column_stack([coords, np.where(lacking, np.nan, height)])
    model = fitted(X[:200], values[:200])
    mean, std = model.predict(X[200:], return_std=True)
    errors, lacking = mean - values[200:], lacking[200:]
    assert model.validation_.rows == 200 and errors[~lacking].std() < 0.8
    assert all(0.7 < np.std((errors / std)[some]) < 1.3 for some in (lacking, ~lacking))


def test_the_error_grows_where_a_covariate_leaves_the_samples_range():
    coords, height = scattered(80), np.random.default_rng(4).uniform(-1, 1, 80)
    model = fitted(np.column_stack([coords, height]), 2 * height + gaussian_field(coords, 30))
    with pytest.warns(UserWarning, match="2 targets have covariates unlike"):
        mean, std = model.predict([[44, 44, 0], [44, 44, 4], [44, 44, -9999]], return_std=True)
    assert std[1] > 1.1 * std[0] and abs(mean[1] - mean[0] - 8) < 3 * std[1] and abs(mean[2]) < 15
