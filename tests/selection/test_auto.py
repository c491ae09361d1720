"""What `auto` promises, on fields whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from fields import FEW_CHOICES, QUICK, gaussian_field, lattice, rmse, scattered, waves
from scipy import stats
from scipy.spatial import KDTree

from krigeflow import AutoKriging, Variogram, krige
from krigeflow.model.arranging import examine
from krigeflow.model.latent import Latent
from krigeflow.observations.normal import Normal
from krigeflow.observations.transforms import Transform
from krigeflow.predictive.bounds import Bounds
from krigeflow.predictive.calibration import Calibration
from krigeflow.predictive.distribution import Distribution
from krigeflow.quantile_table import SCORES
from krigeflow.readings.record import Readings
from krigeflow.selection.candidates import first_recipe
from krigeflow.selection.cross_validation import cross_validate
from krigeflow.selection.folds import ValidationSettings, make_folds
from krigeflow.selection.scorer import Scorer
from krigeflow.selection.scores import crps
from krigeflow.settings.run import resolve

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
COORDS = scattered(2000)
NORMAL = gaussian_field(COORDS, 12, 50, 0.5, nugget=0.1, seed=1)
TRUE_MODEL = Variogram("exponential", 1, 12, 0.1, angle=50, ratio=0.5)


@pytest.fixture(scope="module")
def lognormal():
    return AutoKriging(settings=FEW_CHOICES).fit(COORDS[:400], np.exp(NORMAL[:400]))


@pytest.fixture(scope="module")
def lognormals(lognormal):
    """Four fields and the model of each, since the mean of four has half the sampling error of one."""
    others = [gaussian_field(COORDS, 12, 50, 0.5, nugget=0.1, seed=seed) for seed in (2, 3, 4)]
    models = [AutoKriging(settings=FEW_CHOICES).fit(COORDS[:400], np.exp(field[:400])) for field in others]
    return list(zip([NORMAL, *others], [lognormal, *models], strict=True))


def exact_lognormal_kriging(field):
    """The mean of the map, the relative standard error of one that is learnt from the samples, and the logs' error.

    The mean is learnt from 400 held-out values y, with expectations m and errors e in the logarithm. Kriging already
    accounts for the mean of e, which leaves y - m - mean(m) e. Its variance is mean(var y) - mean(m)² var(e).
    """
    logs, variance = krige(COORDS[:400], field[:400], COORDS[400:], TRUE_MODEL, None)
    means = np.exp(logs + variance / 2)
    left = np.mean(means**2 * np.expm1(variance)) / means.mean() ** 2 - variance.mean()
    return means.mean(), np.sqrt(left / 400), np.sqrt(variance.mean())


def assert_within_three_standard_errors(misses, errors):
    """Both have a row for each field, and the fields are independent."""
    np.testing.assert_array_less(np.abs(np.mean(misses, axis=0)), 3 * np.linalg.norm(errors, axis=0) / len(errors))


def test_nearly_as_good_as_knowing_the_variogram():
    model = AutoKriging().fit(COORDS[:250], NORMAL[:250])
    best, _ = krige(COORDS[:250], NORMAL[:250], COORDS[250:], TRUE_MODEL, None)
    error = rmse(model.predict(COORDS[250:]), NORMAL[250:])
    assert error < 1.04 * rmse(best, NORMAL[250:])
    assert model.validation_.rmse == pytest.approx(error, rel=0.15)
    for choice in ("clusters", "local_models"):
        assert len({getattr(each.recipe, choice) for each in model.model_.choice.candidates}) > 1


def test_skewed_values_are_transformed_and_come_back_unbiased(lognormal):
    mean, truth = lognormal.predict(COORDS[400:]), np.exp(NORMAL[400:])
    assert lognormal.model_.model.recipe.transform != "identity"
    assert mean.mean() == pytest.approx(np.exp(NORMAL[:400]).mean(), rel=0.03)
    assert lognormal.predict_quantiles(COORDS[400:], [0.5]).mean() < 0.9 * truth.mean()


def test_the_mean_is_that_of_exact_lognormal_kriging(lognormals):
    exact, errors, _ = np.transpose([exact_lognormal_kriging(field) for field, _ in lognormals])
    means = [model.predict(COORDS[400:]).mean() for _, model in lognormals]
    assert_within_three_standard_errors(means / exact - 1, errors)


def test_each_quantile_has_its_share_of_the_truth_below_it(lognormals):
    levels, misses, errors = np.array([0.025, 0.25, 0.5, 0.75, 0.975]), [], []
    for field, model in lognormals:
        misses.append((np.exp(field[400:, None]) < model.predict_quantiles(COORDS[400:], levels)).mean(axis=0) - levels)
        # A quantile is learnt from 400 errors and counted on 1,600, each with a binomial variance. The error of the
        # mean also shifts all quantiles, which moves a share by the normal density there.
        _, of_mean, of_logs = exact_lognormal_kriging(field)
        shifted = stats.norm.pdf(stats.norm.ppf(levels)) * of_mean / of_logs
        errors.append(np.sqrt(levels * (1 - levels) * (1 / 400 + 1 / 1600) + shifted**2))
    assert_within_three_standard_errors(misses, errors)


def test_quantiles_and_exceedance_tell_the_truth(lognormal):
    levels, truth = [0.025, 0.25, 0.5, 0.75, 0.975], np.exp(NORMAL[400:])
    quantiles = lognormal.predict_quantiles(COORDS[400:], levels)
    assert (np.diff(quantiles) > 0).all() and lognormal.predict_quantiles(COORDS, [1e-9]).min() >= 0
    assert lognormal.predict_exceedance(COORDS[400:], 2).mean() == pytest.approx((truth > 2).mean(), abs=0.04)
    assert lognormal.predict_exceedance(COORDS[[400]], quantiles[0, 3]) == pytest.approx(0.25, abs=0.01)


def test_a_prediction_does_not_depend_on_the_other_targets(lognormal):
    targets = lattice(70)
    np.testing.assert_array_equal(lognormal.predict(targets)[1001::97], lognormal.predict(targets[1001::97]))


def test_the_error_map_follows_the_local_roughness():
    values = NORMAL * np.where(COORDS[:, 0] > 50, 4, 1)
    model = AutoKriging(settings=FEW_CHOICES | {"clusters": 1}).fit(COORDS[:800], values[:800])
    mean, std = model.predict(COORDS[800:], return_std=True)
    for zone in (COORDS[800:, 0] < 40, COORDS[800:, 0] > 60):
        assert 0.75 < ((values[800:] - mean) / std)[zone].std() < 1.25


def test_a_hot_spot_stays_and_a_typing_error_goes_when_asked():
    coords = lattice(17) + scattered(289, side=2)
    values = waves(coords) + 80 * np.exp(-(((coords - 30) / 8) ** 2).sum(axis=1))
    typo = KDTree(coords).query([75, 75])[1]
    values[typo] *= 100
    model = AutoKriging(settings=QUICK | {"outliers": ["contradicted", "keep"]}).fit(coords, values)
    (hot, beside), (_, std) = model.predict([[30, 30], coords[typo] + 1], return_std=True)
    assert model.model_.outliers.dropped.tolist() == [typo]
    assert hot > 70 and abs(beside - waves(coords)[typo]) < 1 and std < 2


def test_two_zones_with_crossed_anisotropies_earn_clusters_or_local_models():
    west, east = (gaussian_field(COORDS[:1200], 40, angle, 0.1, nugget=0.01, seed=angle) for angle in (0, 90))
    values = np.where(COORDS[:1200, 0] < 50, west, 5 + east)
    model, single = (
        AutoKriging(settings=settings).fit(COORDS[:500], values[:500])
        for settings in ({}, {"clusters": 1, "local_models": False})
    )
    recipe = model.model_.choice.recipe
    assert (recipe.clusters > 1 or recipe.local_models) and recipe.fit.optimiser == "ga"
    assert rmse(model.predict(COORDS[500:1200]), values[500:]) < rmse(single.predict(COORDS[500:1200]), values[500:])


def test_blended_clusters_leave_no_seam():
    values, line = NORMAL[:400] * np.where(COORDS[:400, 0] > 50, 3, 1), np.linspace([5, 5], [95, 95], 50_000)

    def largest_step(blend):
        settings = FEW_CHOICES | {"clusters": 3, "clustering": {"blend": blend, "anisotropic": True}}
        return np.abs(np.diff(AutoKriging(settings=settings).fit(COORDS[:400], values).predict(line, True))).max()

    assert largest_step(blend=True) < 0.02 < 0.1 < largest_step(blend=False)


def test_a_pinned_choice_holds_for_every_candidate():
    settings = QUICK | {"transform": "sqrt", "clusters": 2, "trend_degree": [0, 1], "local_models": [False, True]}
    candidates = AutoKriging(settings=settings).fit(COORDS[:120], np.exp(NORMAL[:120])).model_.choice.candidates
    assert len(candidates) > 1
    assert {(each.recipe.transform, each.recipe.clusters, each.recipe.local_models) for each in candidates} == {
        ("sqrt", 2, False)
    }


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_held_out_values_do_not_reach_their_own_prediction(preset):
    settings = resolve({"preset": preset}, QUICK)
    rows = Readings.plain(COORDS[:120], NORMAL[:120])
    recipe = first_recipe(settings, examine(rows, spans_decades=False))
    folds = make_folds(rows, settings.validation, 0)[:1]
    spoilt = rows.values.copy()
    spoilt[folds[0].held_out] += 50
    first, second = (
        cross_validate(replace(rows, observation=Normal.of(values)), folds, recipe, True).latents[0]
        for values in (rows.values, spoilt)
    )
    for part in ("mean", "std", "roughness"):
        np.testing.assert_array_equal(getattr(first, part), getattr(second, part))


def test_the_reported_error_gains_nothing_from_choosing_among_many():
    rng = np.random.default_rng(0)
    observed = rng.normal(size=(5, 8))
    guesses = [
        [Latent(Transform(), rng.normal(size=8), np.ones(8), np.empty((8, 0)), np.zeros(8)) for _ in observed]
        for _ in range(200)
    ]
    scorer = Scorer(list(map(Normal.of, observed)), np.ones((5, 8), bool), calibrates=False, bounds=Bounds())
    errors = [rmse(scorer.table(guess)[:, 15], observed.ravel()) for guess in guesses]
    honest = rmse(scorer.out_of_fold_table(guesses, list(map(scorer.table, guesses)))[:, 15], observed.ravel())
    assert honest > np.quantile(errors, 0.05)


def test_validation_on_lines_is_as_far_from_the_data_as_the_map():
    coords = np.array([[x, y] for x in range(0, 101, 20) for y in np.arange(0, 100, 0.25)], float)
    (fold, *_) = make_folds(Readings.plain(coords, waves(coords)), ValidationSettings(), 0)
    np.testing.assert_allclose(np.quantile(fold.buffer, [0.25, 0.5, 0.75]), [2.5, 5, 7.5], atol=0.3)


@pytest.mark.parametrize(("scheme", "count"), [("random", 5), ("blocks", 5), ("leave-one-out", 150)])
def test_each_site_is_held_out_once_with_all_its_repeats(scheme, count):
    rows = Readings.plain(np.tile(COORDS[:150], (2, 1)), NORMAL[:300])
    folds = make_folds(rows, ValidationSettings(scheme=scheme), 0)
    assert len(folds) == count and sorted(np.concatenate([fold.scored for fold in folds])) == list(range(300))
    gaps = np.concatenate([KDTree(f.training(rows).coords).query(rows.coords[f.scored])[0] for f in folds])
    assert gaps.min() > 0 and (np.median(gaps) > 6) == (scheme == "blocks")


def test_the_distribution_of_a_lognormal_is_the_textbook_one():
    latent = Latent(Transform("log", 0, 1e9), np.array([1.0]), np.array([0.6]), np.empty((1, 0)), np.zeros(1))
    found, exact = Distribution(latent, Calibration(), Bounds()), stats.lognorm(0.6, scale=np.e)
    np.testing.assert_allclose([found.mean[0], found.std[0]], [exact.mean(), exact.std()], rtol=1e-3)
    np.testing.assert_allclose(found.quantiles(np.array([0.01, 0.7]))[0], exact.ppf([0.01, 0.7]))
    assert found.exceedance(5) == pytest.approx(exact.sf(5), rel=0.02)


def test_crps_of_a_normal_is_its_closed_form():
    z = np.linspace(-3, 3, 13)
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    np.testing.assert_allclose(crps(Normal.of(z), np.tile(SCORES, (13, 1))), exact, atol=0.01)
