import numpy as np
import pandas as pd
import pytest
from fields import gaussian_field, rmse, scattered
from scipy.special import expit
from sklearn.utils.estimator_checks import parametrize_with_checks

from krigeflow import AutoKriging, AutoKrigingClassifier

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
PLACES = scattered(1400)
KNOWN, NEW = slice(400), slice(400, None)


def smooth(seed):
    return gaussian_field(PLACES, 12, correlation=lambda h: (1 + h) * np.exp(-h), seed=seed)


def test_the_chance_of_presence_follows_a_planted_one():
    chance = expit(2 * smooth(0))
    seen = np.random.default_rng(0).random(1400) < chance
    model = AutoKriging().fit(PLACES[KNOWN], seen[KNOWN])
    found, (low, high) = model.predict(PLACES[NEW]), model.predict_quantiles(PLACES[NEW], [0.025, 0.975]).T
    assert rmse(found, chance[NEW]) < 0.17 and 0 < low.min() < high.max() < 1
    assert np.mean((low < chance[NEW]) & (chance[NEW] < high)) > 0.88


def test_a_species_that_is_never_seen_in_most_of_the_area_is_mapped_as_rare_there():
    seen = np.hypot(*(PLACES - 20).T) < 12
    found = AutoKriging().fit(PLACES[KNOWN], seen[KNOWN]).predict([[20, 20], [75, 75]])
    assert found[0] > 0.8 and found[1] < 0.01


def test_equal_rows_are_each_a_trial():
    sites = np.repeat(PLACES[:30], 10, axis=0)
    model = AutoKriging().fit(sites, np.arange(300) % 10 == 0, dates="2025-01-01")
    assert model.predict(PLACES[:30]) == pytest.approx(0.1, abs=0.02)


def test_three_classes_are_found_and_a_rare_one_keeps_a_small_chance():
    labels = np.array(["sand", "clay", "loam"], object)[np.argmax([smooth(seed) for seed in (1, 2, 3)], axis=0)]
    labels[0] = "peat"
    model = AutoKrigingClassifier().fit(PLACES[KNOWN], labels[KNOWN])
    chances = model.predict_proba(PLACES[NEW])
    assert model.classes_.tolist() == ["clay", "loam", "peat", "sand"] and np.allclose(chances.sum(axis=1), 1)
    assert model.score(PLACES[NEW], labels[NEW]) > 0.8 and 0 < chances[:, 2].min() < chances[:, 2].mean() < 0.02
    assert model.validation_.nmse < 0.5
    maps = model.predict_grid(cell=5).dropna("x", how="all", subset=["chances"])
    at = maps.sel(x=50, y=50, method="nearest")
    np.testing.assert_allclose(at.chances, model.predict_proba([[float(at.x), float(at.y)]])[0], atol=1e-6)
    assert maps["class"].flag_meanings.split()[int(at["class"]) - 1] == at.chances.idxmax()


@pytest.mark.parametrize("size", ["trials", "effort"])
def test_sizes_that_differ_a_hundredfold_are_weighed(size):
    rng, rate = np.random.default_rng(0), expit(smooth(4) - 1.5)
    sizes = np.where(rng.random(1400) < 0.3, 200, 2)
    counts = rng.binomial(sizes, rate) if size == "trials" else rng.poisson(sizes * rate)
    model = AutoKriging().fit(PLACES[KNOWN], counts[KNOWN], **{size: sizes[KNOWN]})
    plain = AutoKriging().fit(PLACES[KNOWN], (counts / sizes)[KNOWN])
    assert rmse(model.predict(PLACES[NEW]), rate[NEW]) < 0.8 * rmse(plain.predict(PLACES[NEW]), rate[NEW])
    low, high = model.predict_quantiles(PLACES[NEW], [0.05, 0.95], **{size: sizes[NEW]}).T
    large, ratios = sizes[NEW] > 2, (counts / sizes)[NEW]
    assert 0.85 < np.mean(((low <= ratios) & (ratios <= high))[large]) < 0.97 and set(low[~large]) <= {0, 0.5}


def test_covariates_explain_a_presence():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(np.hstack([PLACES, rng.normal(size=(1400, 4))]), columns=["x", "y", "wet", "b", "c", "d"])
    chance = expit(3 - 3 * table.wet**2).to_numpy()
    model = AutoKrigingClassifier().fit(table[KNOWN], (rng.random(1400) < chance)[KNOWN])
    assert rmse(model.predict_proba(table[NEW])[:, 1], chance[NEW]) < 0.1 and model.feature_importances_[2] > 0.8
    assert model.validation_.rmse**2 == pytest.approx(2 * np.mean(chance * (1 - chance)), rel=0.25)


@pytest.mark.parametrize("trials", [1, 20])
def test_a_spreading_infection_is_mapped_on_each_date(trials):
    months, sites = np.repeat(np.arange(6), 120), np.tile(PLACES[:120], (6, 1))

    def chance(places, month):
        return expit((15 * month + 10 - places[:, 0]) / 8)

    cases = np.random.default_rng(0).binomial(trials, chance(sites, months))
    model = AutoKriging().fit(sites, cases, dates=np.datetime64("2025-01-15") + 30 * months, trials=trials)
    for month in (2, 5):
        found = model.predict(PLACES[NEW], dates=np.datetime64("2025-01-15") + 30 * month)
        assert rmse(found, chance(PLACES[NEW], month)) < (0.17 if trials == 1 else 0.07)


@pytest.mark.parametrize(
    ("count", "sizes", "complaint"),
    [
        (9, {"trials": 5}, "Row 3 has more cases than trials"),
        (-1, {"effort": 1}, "Row 3 has a count that is negative"),
        (1.5, {"trials": 5}, "no whole number"),
        (1, {"effort": 0}, "an effort of 0"),
        (1, {"effort": 1, "trials": 5}, "Both trials and effort"),
    ],
)
def test_an_impossible_count_is_refused(count, sizes, complaint):
    with pytest.raises(ValueError, match=complaint):
        AutoKriging().fit(PLACES[:20], np.where(np.arange(20) == 3, count, 2), **sizes)


@parametrize_with_checks([AutoKrigingClassifier()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)
