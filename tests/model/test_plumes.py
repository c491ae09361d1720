"""Few wells, non-detects and values that span decades, on planted plumes."""

import numpy as np
import pandas as pd
import pytest
from fields import gaussian_field, lattice, rmse, scattered
from networks import START, network, places
from scipy import stats

from krigeflow import AutoKriging
from krigeflow.errors import KrigeflowWarning
from krigeflow.observations.decades import span_decades
from krigeflow.observations.interval import Interval, cut_normal, cut_normal_quantiles

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
PLAIN = {"transform": "identity", "clusters": 1, "local_models": False, "validation": {"folds": 2}}
BESIDE = 0.15  # from a well to the centre of its cell


def reported(values, limit=1.0):
    return np.maximum(values, limit), values < limit


def rough_plume(coords, seed):
    """Ten thousand at its source, and rough by a factor of five from well to well."""
    spread = np.exp(-(((coords - 50) / [45, 25]) ** 2).sum(axis=1))
    return np.exp(11 * spread - 2 + np.random.default_rng(seed).normal(0, 1.6, len(coords)))


def agreeing(model, coords, values, limit):
    chance = model.predict_exceedance(coords + BESIDE, limit)
    return [*(chance[values >= 5 * limit] > 0.7), *(chance[values <= limit / 5] < 0.2)]


def test_a_cut_normal_has_scipys_moments_and_quantiles():
    low, high = np.array([[-np.inf, -np.inf, 1.0, -0.5, 7.0], [-9.0, 2.0, np.inf, 0.1, np.inf]])
    law = stats.truncnorm(low, high)
    np.testing.assert_allclose(cut_normal(low, high), [law.mean(), law.var()], rtol=1e-6)
    np.testing.assert_allclose(cut_normal_quantiles(low, high, np.full(5, 0.5)), law.median(), rtol=1e-6)


@pytest.mark.parametrize(("sigma", "hidden", "expected"), [(0.5, 0, False), (1.2, 0, True), (1.2, 0.8, True)])
def test_decades_are_told_by_the_spread_of_the_logarithms_even_below_the_limit(sigma, hidden, expected):
    values = 10 ** np.random.default_rng(0).normal(0, sigma, 400)
    values, censored = reported(values, np.quantile(values, hidden))
    assert span_decades(Interval.of(values, -censored.astype(int)), few=False) == expected


def test_the_map_of_one_round_agrees_with_its_wells():
    found = []
    for seed, count in enumerate([9, 12, 25, 40, 80]):
        coords = scattered(count, seed)
        values, censored = reported(rough_plume(coords, seed))
        model = AutoKriging().fit(coords, values, censored=censored)
        assert model.model_.model.transform.name == "log"
        assert 2 < 10**model.log_validation_.rmse < 100
        found += agreeing(model, coords, values, 30)
    assert np.mean(found) >= 0.9


def test_the_map_of_a_date_agrees_with_wells_that_swing_from_visit_to_visit():
    coords = scattered(20)
    values, censored = reported(np.concatenate([rough_plume(coords, seed) for seed in range(8)]))
    dates = START + 90 * np.arange(8).repeat(20)
    model = AutoKriging().fit(np.tile(coords, (8, 1)), values, dates=dates, censored=censored)
    assert np.mean([each for limit in (6, 30, 200) for each in agreeing(model, coords, values[-20:], limit)]) >= 0.9


def test_duplicates_say_what_is_noise():
    coords, rng = np.repeat(scattered(60), 2, axis=0), np.random.default_rng(0)
    ground = np.repeat(rng.normal(0, 2, 60), 2)
    for noise in (0.1, 1.5):
        model = AutoKriging(settings=PLAIN | {"transform": "log"}).fit(
            coords, np.exp(ground + rng.normal(0, noise, 120))
        )
        fit = model.model_.model.fits[0]
        # A variance from 60 pairs has a standard error of 18%, and the prior counts as two pairs more.
        assert fit.covariance.noise == pytest.approx((60 * noise**2 + 2 * 0.25) / 62, rel=0.5)


def test_a_dense_noisy_survey_gets_no_bulls_eyes():
    coords = scattered(300)
    values = np.exp(6 + 0.6 * gaussian_field(coords, 25, nugget=0.3))
    plain, own = (AutoKriging(settings={"fit.own_range": each}).fit(coords, values) for each in (False, True))
    assert own.predict(coords + BESIDE) == pytest.approx(plain.predict(coords + BESIDE), rel=0.01)


@pytest.mark.parametrize("hidden", [0.4, 0.8])
def test_non_detects_give_a_better_variogram_and_mean_than_half_the_limit(hidden):
    errors, lags = [], np.array([3, 10])
    for seed in range(3):
        coords = scattered(400, seed)
        logs = 2 * gaussian_field(coords, 10, nugget=0.05, seed=seed)
        values, censored = reported(np.exp(logs), np.exp(np.quantile(logs, hidden)))
        for y, marks in ((values, censored), (values / (1 + censored), None)):
            model = AutoKriging(settings=PLAIN | {"transform": "log"}).fit(coords, y, censored=marks)
            gamma = model.model_.model.fits[0].variogram(lags)
            medians = model.predict_quantiles(coords + BESIDE, [0.5])
            errors.append([np.log(gamma / (4.2 - 4 * np.exp(-lags / 10))).mean(), np.log(medians).mean() - logs.mean()])
    modelled, substituted = np.abs(errors).reshape(3, 2, 2).mean(axis=0)
    assert (modelled < substituted).all()


def test_values_above_a_range_are_the_mirror_image():
    coords = scattered(150)
    values = gaussian_field(coords, 20, nugget=0.05)
    values -= np.quantile(values, 0.7) + 0.5
    marks, settings = values > -0.5, PLAIN | {"calibrate": False, "non_negative": False}
    above = AutoKriging(settings=settings).fit(coords, values.clip(max=-0.5), censored=np.where(marks, ">", ""))
    plain = AutoKriging(settings=settings).fit(coords, values.clip(max=-0.5))
    assert rmse(above.predict(coords[marks]), values[marks]) < 0.7 * rmse(plain.predict(coords[marks]), values[marks])


def test_a_diluted_sample_changes_next_to_nothing():
    coords = scattered(60)
    values, censored = reported(np.exp(1 + gaussian_field(coords, 25)))
    without = AutoKriging(settings=PLAIN).fit(coords[1:], values[1:], censored=censored[1:])
    values[0], censored[0] = 5000, True
    mean, std = without.predict(coords[:1], return_std=True)
    assert abs(AutoKriging(settings=PLAIN).fit(coords, values, censored=censored).predict(coords[:1]) - mean) < std / 2


@pytest.mark.parametrize("rounds", [1, 4])
def test_nothing_but_non_detects_draws_no_pattern_and_cannot_tell_a_lower_limit(rounds):
    table = network(20, rounds)
    limits = np.where(table.x > 80, 5.0, 0.5)
    with pytest.warns(KrigeflowWarning, match="Every reading is a non-detect"):
        model = AutoKriging().fit(places(table), limits, table.date if rounds > 1 else None, np.ones(len(table), bool))
    assert model.predict(lattice(5)) == pytest.approx(0.25) and not model.predict_exceedance(lattice(5), 0.5).any()
    assert model.predict_exceedance(lattice(5), 0.1) == pytest.approx(0.5, abs=0.15)


def test_a_better_limit_in_the_newest_round_counts_and_so_do_readings_above_a_range():
    table = network(20, 5)
    limits = np.where(table.date == table.date.max(), 0.5, 5.0)
    clean = AutoKriging().fit(places(table), limits, table.date, np.ones(100, bool))
    assert not clean.predict_exceedance(lattice(5), 1).any()
    with pytest.warns(KrigeflowWarning, match="anywhere above 100"):
        high = AutoKriging().fit(scattered(20), np.full(20, 100), censored=[">"] * 20)
    assert (high.predict_exceedance(lattice(5), 50) == 1).all()


def test_a_clean_well_nested_in_the_source_clears_neither_it_nor_its_neighbours():
    coords = scattered(20)
    plume, source = rough_plume(coords, 0), rough_plume(coords, 0).argmax()
    values = np.tile([*plume, 0.1], 6) * np.random.default_rng(0).lognormal(0, 0.3, 126)
    (values, censored), dates = reported(values), START + 90 * np.arange(6).repeat(21)
    model = AutoKriging().fit(np.tile([*coords, coords[source]], (6, 1)), values, dates, censored)
    assert all(agreeing(model, np.delete(coords, source, 0), np.delete(values[-21:-1], source), 30))
    never = coords[censored.reshape(6, 21)[:, :20].all(axis=0)]
    assert model.predict_change(never, since=START)[2] == pytest.approx(0.5, abs=0.1)


def test_one_detection_among_non_detects_is_on_the_map():
    coords = scattered(20)
    model = AutoKriging().fit(coords, [900.0, *[1.0] * 19], censored=np.arange(20) > 0)
    chances = model.predict_exceedance(coords, 50)
    assert chances[0] > 0.7 and chances[1:].max() < 0.2


def test_a_jump_from_a_non_detect_is_named_and_a_reading_at_the_limit_is_not():
    coords = scattered(15)
    values, censored = reported(np.tile(rough_plume(coords, 0), 8) * np.random.default_rng(0).lognormal(0, 0.4, 120))
    quiet, jumping = np.flatnonzero(censored.reshape(8, 15).all(axis=0))[:2]
    censored[[90 + quiet, 105 + jumping]], values[105 + jumping] = False, 9570
    dates = START + 90 * np.arange(8).repeat(15)
    with pytest.warns(KrigeflowWarning, match="9570 .* jumped from <1, and its neighbours read <1"):
        model = AutoKriging().fit(np.tile(coords, (8, 1)), values, dates=dates, censored=censored)
    assert model.model_.outliers.suspects.rows.tolist() == [105 + jumping]
    assert model.predict_exceedance(coords[[jumping]] + BESIDE, 1900) > 0.7


@pytest.mark.parametrize(("censored", "message"), [([True], "one for each value"), (["<"] * 9 + ["ND"], "'ND'")])
def test_marks_that_cannot_be_read_are_refused(censored, message):
    with pytest.raises(ValueError, match=message):
        AutoKriging().fit(scattered(10), np.arange(10), censored=censored)


def test_a_days_storm_raises_its_stations_mean_and_no_more(krigeflow):
    table = network(30, 60, interval=1).assign(value=lambda rows: rows.value.round(1))
    table.loc[[307, 337], "value"] = 2000
    table.to_csv("dust.csv", index=False)
    means, done = table.groupby("well").value.mean(), krigeflow("map", "dust.csv", "--crs", "local", "--value", "value")
    assert np.nanmax(done.raster()[0]) < 1.2 * means.max() and done.run["validation"]["rows"] == 30
    assert np.nanmean(done.raster()[0]) == pytest.approx(means.mean(), rel=0.15)


def test_physical_bounds_hold_every_value_and_quantile(krigeflow, save):
    coords = scattered(80)
    cover = (85 + 25 * gaussian_field(coords, 20, nugget=0.1)).clip(0, 100)
    settings = PLAIN | {"map.quantiles": [0.99], "map.cell": 4}
    free = krigeflow("map", save(coords, cover), out="free", settings=settings)
    held = krigeflow("map", "survey.csv", settings=settings | {"map.physical_bounds": [0, 100]})
    assert np.nanmax(free.raster("quantile_0.99")[0]) > 100
    assert max(np.nanmax(held.raster(name)[0]) for name in ("prediction", "median", "quantile_0.99")) <= 100


def test_a_files_non_detects_are_modelled_and_the_verdict_grades_the_calls(krigeflow):
    coords = scattered(60)
    values, censored = reported(rough_plume(coords, 1))
    cells = np.where(censored, "<1", values.round(2).astype(str))
    table = pd.DataFrame({"well": [f"W{n}" for n in range(60)], "x": coords[:, 0], "y": coords[:, 1], "tce": cells})
    table.to_csv("wells.csv", index=False)
    done = krigeflow("map", "wells.csv", "--crs", "local", "--exceed", 30, settings={"map.cell": 2})
    scores = done.run["validation"]
    assert np.nanmin(done.raster("median")[0]) < 0.5  # which half the limit could not give
    assert scores["error_factor"] == pytest.approx(10 ** scores["log10"]["rmse"]) and scores["rmse"] > 100
    assert "within a factor of" in done.out and "within a factor of" in (done.folder / "report.html").read_text()
    assert f"of the {(values > 30).sum()} readings over 30" in " ".join(done.run["verdict"]["reasons"])
