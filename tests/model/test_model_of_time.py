import numpy as np
import pandas as pd
import pytest
from fields import lattice
from networks import ONE_RECIPE, START, network, places, plume, with_plume

from krigeflow import AutoKriging
from krigeflow.analysis.variance_shares import Ageing
from krigeflow.errors import KrigeflowWarning

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")


def fitted(table, **settings):
    return AutoKriging(settings=ONE_RECIPE | settings).fit(places(table), table.value, dates=table.date)


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize(("lasting", "days"), [(0.8, 40), (0.3, 100)])
def test_a_planted_lasting_share_and_time_scale_are_recovered(lasting, days):
    found = Ageing.of(fitted(network(80, 60, lasting, days, scale=8)).model_.model)
    assert found.lasting_share == pytest.approx(lasting, abs=0.12)
    assert 0.65 < found.passing_days / days < 1.5


def test_a_missed_visit_is_predicted_better_than_by_its_round_or_by_its_last_reading():
    table = network(100, 10, lasting=0.7, days=60, scale=5)
    missed = (table.date == table.date.max()) & (table.index % 3 == 0)
    truth, rest, targets = table.value[missed].to_numpy(), table[~missed], places(table[missed])
    mean, std = fitted(rest).predict(targets, return_std=True)
    now = rest[rest.date == rest.date.max()]
    alone = AutoKriging(settings=ONE_RECIPE).fit(places(now), now.value).predict(targets)
    last = table.value[table.index[missed] - 100].to_numpy()
    assert rmse(mean - truth) < min(0.8 * rmse(alone - truth), 0.9 * rmse(last - truth))
    assert 0.7 < rmse((mean - truth) / std) < 1.4


def test_a_growing_plume_is_found_with_its_size():
    table, cells = with_plume(network(120, 8, lasting=1, noise=0.01)), lattice(15, 10, 90)
    model = fitted(table)
    change, std, rise = model.predict_change(cells, since=START)
    assert rmse(change - plume(cells)) < 0.25 and change.max() == pytest.approx(6, rel=0.1)
    assert (rise[plume(cells) > 1] > 0.975).all()
    assert (np.abs(change - (model.predict(cells) - model.predict(cells, dates=START))) < 2 * std).all()
    assert np.mean(np.abs(change - plume(cells)) < 2 * std) > 0.9


def test_a_field_that_does_not_change_shows_no_rise():
    rises = [
        fitted(network(50, 6, lasting=1, noise=0.05, seed=seed)).predict_change(lattice(15), since=START)[2]
        for seed in range(3)
    ]
    assert np.mean(np.abs(np.array(rises) - 0.5) > 0.475) <= 0.05


def test_the_error_of_a_change_is_that_of_changes_at_unseen_sites():
    table = network(250, 6, lasting=0.85, days=60, scale=6)
    unseen = table.well.str[1:].astype(int) >= 80
    model, values = fitted(table[~unseen]), table.value[unseen].to_numpy().reshape(6, -1)
    targets = places(table[unseen])[:170]
    change, std, _ = model.predict_change(targets, since=START + 60)
    assert 0.75 < rmse((change - (values[-1] - values[2])) / std) < 1.3
    assert np.mean(std) < 0.8 * np.sqrt(2) * np.mean(model.predict(targets, return_std=True)[1])


def test_a_date_is_mapped_without_the_later_readings():
    table = network(rounds=6)
    model = fitted(table.assign(value=table.value + 3 * (table.date == table.date.max())))
    before = table[table.date == START + 120]
    assert rmse(model.predict(places(before), dates="2020-05-14") - before.value) < 0.2
    each = model.predict(places(before)[:2], dates=["2020-05-14", "2020-06-13"])
    assert each[1] - before.value.iloc[1] > 1.5 > abs(each[0] - before.value.iloc[0])


def test_rounds_that_take_a_week_and_sites_that_come_and_go():
    table, rng = network(rounds=10), np.random.default_rng(0)
    table = table.assign(date=table.date + pd.to_timedelta(rng.integers(0, 7, len(table)), "D"))
    model = fitted(table := table[rng.random(len(table)) < 0.7])
    assert len(model.model_.rounds) == 10
    first_day = table[table.date >= START + 150].date.min()
    of_round = table[table.date.between(first_day, first_day + pd.Timedelta(days=7))]
    assert rmse(model.predict(places(of_round), dates=first_day) - of_round.value) < 0.25


def test_a_survey_that_never_revisits_a_place_gains_from_its_earlier_rounds():
    table = network(400, 6, lasting=0.9, scale=6)
    number, of_round = table.index % 400, table.index // 400
    train, test = table[number // 50 == of_round], table[(number >= 300) & (of_round == 5)]
    now = train[train.date == train.date.max()]
    alone = AutoKriging(settings=ONE_RECIPE).fit(places(now), now.value).predict(places(test))
    assert rmse(fitted(train).predict(places(test)) - test.value) < 0.8 * rmse(alone - test.value)


@pytest.mark.parametrize("rounds", [1, 2])
def test_too_few_dates_fall_back_to_the_newest_readings(rounds):
    table = network(rounds=rounds, lasting=0, days=1, noise=1e-4)
    with pytest.warns(KrigeflowWarning, match="too few dates"):
        model = fitted(table)
    assert rmse(model.predict(places(table[-60:])) - table.value[-60:]) < 0.1


def test_dates_that_cannot_be_mapped_are_refused_or_warned_of():
    table = network(30, 4)
    model, target = fitted(table), [[50, 50]]
    with pytest.warns(KrigeflowWarning, match="days after the last reading"):
        assert model.predict(target, True, dates="2030-01-01")[1] > model.predict(target, True)[1]
    with pytest.warns(KrigeflowWarning, match="before the first reading"):
        model.predict(target, dates="2010-01-01")
    with pytest.raises(ValueError, match="runs backwards"):
        model.predict_change(target, since="2020-03-15", until="2020-01-15")
    with pytest.raises(ValueError, match="which is no date"):
        model.predict(target, dates="spring")
    with pytest.raises(ValueError, match="without dates"):
        AutoKriging(settings=ONE_RECIPE).fit(places(table), table.value).predict(target, dates="2020-03-15")


def test_one_detection_among_non_detects_is_shown_on_its_date_alone():
    table = network(30, 5)
    model, site = fitted(table.assign(value=0.5 + 5.0 * (table.index == 140))), places(table)[[140]]
    assert model.predict(site) > 3 and model.predict(site, dates=START + 90) == pytest.approx(0.5, abs=1e-3)


def test_a_daily_logger_does_not_drown_the_monthly_wells():
    wells, noise = network(30, 5, lasting=0.9), np.random.default_rng(0).normal(0, 0.2, 150)
    logger = pd.DataFrame({"x": 50.0, "y": 50.0, "date": START + np.arange(150), "value": 20 + noise})
    assert rmse(fitted(pd.concat([wells, logger])).predict(places(wells[-30:])) - wells.value[-30:]) < 0.3


def test_a_constant_network_maps_its_constant_and_no_change():
    model = fitted(network(20, 4).assign(value=3.0))
    assert model.predict([[50, 50]], dates="2020-02-14") == 3
    assert model.predict_change([[50, 50]], since=START)[0] == 0


@pytest.mark.parametrize("high_rounds", [1, 4])
def test_a_well_that_began_high_and_is_now_clean_is_mapped_clean(high_rounds):
    table = network(rounds=high_rounds + 4)
    clean = table[table.well == "W3"].tail(1)
    table.loc[table.index[table.well == "W3"][:high_rounds], "value"] = 5000
    model = fitted(table)
    assert model.predict(places(clean) + 0.1) == pytest.approx(clean.value.to_numpy(), abs=2)
    assert model.predict_exceedance(places(clean) + 0.1, 40).item() < 0.01


def test_a_dated_fit_obeys_the_variograms_settings():
    wanted = {"model": "spherical", "anisotropic": False, "fixed": {"range": 60, "nugget": 0.05}}
    variogram = fitted(network(30, 5), fit=wanted | {"bounds": {"psill": [3, 4]}}).model_.model.fits[0].variogram
    assert {(each.model, each.range, each.ratio) for each in variogram.structures} == {("spherical", 60, 1)}
    assert variogram.nugget == pytest.approx(0.05) and 3 - 1e-9 <= variogram.sill - variogram.nugget <= 4 + 1e-9


def test_a_dated_fit_obeys_the_objective_and_the_optimiser_or_says_why_not():
    table = network(20, 4)
    changes = [{}, {"objective": "leave-one-out"}, {"optimiser": "random-walk", "walk": {"directions": 30}}]
    models = [fitted(table, fit=each | {"polish": False}) for each in changes]
    assert len({each.model_.model.fits[0].covariance for each in models}) == 3
    with pytest.warns(KrigeflowWarning, match="cressie .* cannot tell how the values vary with time"):
        fitted(table, fit={"objective": "cressie", "optimiser": "gauss-newton"})
    with pytest.warns(KrigeflowWarning, match="Clusters and local models .* have no effect"):
        fitted(table, clusters=2)


def test_the_dated_error_counts_the_suspects_and_is_also_given_without_them():
    table = network(40, 6)
    table.loc[130, "value"] += 300
    choice = fitted(table).model_.choice
    assert choice.scores.rows == choice.scores_without_outliers.rows + 1 and choice.scores_without_outliers.rmse < 1
    assert choice.scores.rmse == pytest.approx(300 / np.sqrt(choice.scores.rows), rel=0.02)


def test_clean_wells_that_join_make_no_fall():
    old, new = network(8, 10, lasting=1), network(14, 1, seed=1)
    old["value"] = 3 * old.value * 1.06 ** (old.index // 8)
    model = fitted(pd.concat([old, new.assign(date=old.date.max(), value=new.value / 5)]), transform="log")
    change, std, rise = model.predict_change(lattice(20), since=old.date.max() - np.timedelta64(30, "D"))
    assert np.mean(change < 0) <= 0.02 and np.isfinite(std).all() and rise.min() > 0.4


def test_an_unconfirmed_jump_keeps_to_its_own_well_and_its_own_round():
    table = network(40, 10, lasting=0.9).assign(value=lambda rows: 3 * rows.value)
    table.loc[len(table) - 1, "value"] = 242
    model, well = fitted(table), places(table)[-1:]
    others = places(table)[:39]
    halfway = (well + others[np.hypot(*(others - well).T).argmin()]) / 2
    assert model.predict_quantiles(well, [0.5]) == pytest.approx(242) and model.predict(halfway) < 70
    assert model.predict_quantiles(well, [0.5], dates=table.date.max() + np.timedelta64(30, "D")) < 70
