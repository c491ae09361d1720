"""Few samples, weak structure and many zeros: the map is faint where they say little, and its mean is theirs."""

import numpy as np
import pytest
from fields import FEW_CHOICES, gaussian_field, lattice, rmse, scattered
from scipy.spatial.distance import cdist

from krigeflow import AutoKriging, Variogram, fit_variogram, krige

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning", "error::RuntimeWarning")
GRID = lattice(30, 2, 98)


def fitted(coords, values, **settings):
    return AutoKriging(settings=FEW_CHOICES | settings).fit(coords, values)


def test_the_map_fades_gradually_as_noise_takes_over():
    def contrast(noise, seed):
        coords = scattered(50, seed)
        values = gaussian_field(coords, 25, nugget=noise, seed=seed)
        # No trend, as in the default: a plane that is asked for does not fade, and gives noise about √(2/50).
        return fitted(coords, values, trend_degree=0).predict(GRID).std() / values.std()

    def most_from_noise(seed):
        # Samples of noise cannot rule out that a field has a share of their variance, up to two standard errors.
        # Kriging with that share gives the most contrast that they justify. The error is from the Fisher information
        # of the restricted likelihood, at a share of zero.
        coords, centring = scattered(50, seed), np.eye(50) - 1 / 50
        values = gaussian_field(coords, 25, nugget=1e4, seed=seed)
        spectrum = np.linalg.eigvalsh(centring @ np.exp(-cdist(coords, coords) / 25) @ centring)[1:]
        share = 2 * np.sqrt(2 / (len(spectrum) * spectrum.var()))
        variogram = Variogram("exponential", psill=share, range=25, nugget=1 - share)
        return krige(coords, values, GRID, variogram, None)[0].std() / values.std()

    clear, weak, none = (np.mean([contrast(noise, seed) for seed in range(6)]) for noise in (0.05, 1.5, 1e4))
    assert clear > 0.6 > weak > 0.25
    assert 0 < none < np.mean([most_from_noise(seed) for seed in range(6)])


def test_the_average_of_variograms_predicts_better_than_the_best_one():
    def error(seed, average):
        coords = scattered(230, seed)
        values = gaussian_field(coords, 20, nugget=0.3, seed=seed)
        found = fit_variogram(coords[:30], values[:30], average=average, ga={"population": 16, "generations": 4})
        ours, best = (krige(coords[:30], values[:30], coords[30:], each)[0] for each in (found, true))
        return rmse(ours, values[30:]) / rmse(best, values[30:])

    true = Variogram("exponential", psill=1, range=20, nugget=0.3)
    averaged, single = (np.mean([error(seed, average) for seed in range(30)]) for average in (True, False))
    assert averaged < min(single, 1.04)


def test_an_average_keeps_what_is_fixed_or_bounded():
    coords = scattered(40)
    pins = {"fixed": {"nugget": 0.2, "kappa": 1.5}, "bounds": {"range": (5, 9)}}
    found = fit_variogram(coords, gaussian_field(coords, 20), average=True, **pins)
    assert (found.nugget, found.kappa) == (0.2, 1.5) and 5 < found.range < 9


@pytest.mark.parametrize("settings", [{}, {"transform": "identity"}, {"transform": "log"}, {"calibrate": False}])
def test_a_mostly_dry_survey_is_mapped_at_its_mean(settings):
    def ratio(seed):
        rng = np.random.default_rng(seed)
        rain = rng.exponential(5, 64) * (rng.random(64) < 0.25)
        return fitted(lattice(8, 6, 94), rain, **settings).predict(GRID).mean() / rain.mean()

    assert np.mean([ratio(seed) for seed in range(4)]) == pytest.approx(1, abs=0.05)


def test_ten_dry_days_and_a_wet_one_are_mapped_at_an_eleventh_of_it():
    rain = np.zeros((20, 11))
    rain[:, -1] = np.random.default_rng(0).uniform(8, 14, 20)
    model = fitted(np.repeat(scattered(20), 11, axis=0), rain.ravel())
    np.testing.assert_allclose(model.predict(GRID), rain.mean(), rtol=0.15)


def test_soundings_are_never_mapped_above_the_sea():
    coords = scattered(80)
    depths = np.minimum(40 * coords[:, 0] - 3500 + 300 * gaussian_field(coords, 20), -5)
    model, shore = fitted(coords, depths), lattice(20, 60, 160)
    assert model.predict(shore).max() <= 0 and model.predict_quantiles(shore, [0.999]).max() <= 0
    assert not model.predict_exceedance(shore, 0).any()
