import numpy as np
import pytest
from fields import lattice, readings, rmse
from networks import ONE_RECIPE, network, places

from krigeflow import AutoKriging
from krigeflow.analysis.variance_shares import Ageing
from krigeflow.errors import KrigeflowWarning
from krigeflow.model.arranging import arrange

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
PEAK = np.datetime64("2020-08-01")


def season(coords, dates):
    """It is 1 high in the west and 5 in the east."""
    days = (np.asarray(dates, "datetime64[D]") - PEAK).astype(float)
    return (1 + coords[:, 0] / 25) * np.cos(2 * np.pi * days / 365.25)


def seasonal(rounds, **more):
    table = network(24, rounds, lasting=0.85, days=40, **more)
    return table.assign(value=table.value + season(places(table), table.date))


def has_seasons(table):
    given = readings(places(table), table.value, table.date.to_numpy("datetime64[s]"))
    return arrange(given, in_time=True)[1].rounds.seasonal


TABLE = seasonal(47)
PAST, NEXT = TABLE[:-24], TABLE[-24:]


@pytest.fixture(scope="module")
def model():
    return AutoKriging(settings=ONE_RECIPE).fit(places(PAST), PAST.value, dates=PAST.date)


def test_the_next_round_follows_the_season(model):
    last = PAST.value[-24:].to_numpy()
    mean, std = model.predict(places(NEXT), return_std=True, dates=NEXT.date)
    assert rmse(mean, NEXT.value) < 0.4 * rmse(last, NEXT.value) and 0.5 < rmse((mean - NEXT.value) / std, 0) < 1.5


def test_the_size_of_the_cycle_differs_from_place_to_place(model):
    cells = lattice(5, 15, 85)
    swing = model.predict(cells, dates="2024-08-01") - model.predict(cells, dates="2025-02-01")
    np.testing.assert_allclose(swing / 2, season(cells, [PEAK]), rtol=0.25)


def test_its_share_and_its_peak_are_recovered(model):
    found, planted = Ageing.of(model.model_.model), season(places(PAST), PAST.date).var()
    assert found.seasonal_share == pytest.approx(planted / PAST.value.var(), abs=0.15)
    assert "07-20" < found.peak < "08-12"


def test_a_change_between_seasons_says_how_much_is_the_usual_season(model):
    with pytest.warns(KrigeflowWarning, match="different seasons") as caught:
        model.predict_change(lattice(3), since="2023-02-01", until="2023-08-01")
    said = float(str(caught[0].message).split("a change of ")[1].split()[0])
    assert said == pytest.approx(2 * season(places(NEXT), [PEAK]).mean(), rel=0.15)


def test_a_change_within_one_season_is_not_warned_of(model, recwarn):
    model.predict_change(lattice(3), since="2022-07-20", until="2023-08-01")
    assert not recwarn.list


def test_a_few_half_yearly_rounds_cannot_rule_a_season_out():
    table = seasonal(6, interval=183)
    model = AutoKriging(settings=ONE_RECIPE).fit(places(table), table.value, dates=table.date)
    with pytest.warns(KrigeflowWarning, match="so few rounds in each season cannot tell"):
        model.predict_change(lattice(3), since=table.date.iloc[-48])


@pytest.mark.parametrize(("rounds", "interval"), [(25, 30), (12, 91), (730, 1)])
def test_two_years_are_enough_to_find_a_cycle(rounds, interval):
    assert has_seasons(seasonal(rounds, interval=interval))


def test_no_cycle_is_tried_in_a_short_record_nor_found_where_there_is_none():
    assert not has_seasons(seasonal(20))
    found = [has_seasons(network(12, 36, days=days, seed=seed)) for seed in range(20) for days in (30, 300)]
    assert sum(found) <= 1
