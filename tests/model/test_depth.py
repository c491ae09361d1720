import numpy as np
import pandas as pd
import pytest
from fields import lattice, rmse, scattered, waves
from networks import ONE_RECIPE, network, places
from profiles import carbon, profiles

from krigeflow import AutoKriging
from krigeflow.errors import InputError, KrigeflowWarning

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
CELLS, TABLE = lattice(9, 10, 90), profiles()


def fitted(table, value="carbon", **more):
    return AutoKriging(settings=ONE_RECIPE).fit(places(table), table[value], depths=table.depth, **more)


@pytest.fixture(scope="module")
def model():
    return fitted(TABLE)


@pytest.mark.parametrize("depth", [0.1, 0.45, 1.5])
def test_each_depth_has_its_own_pattern(model, depth):
    truth = carbon(CELLS, depth)
    mean, std = model.predict(CELLS, return_std=True, depths=depth)
    assert rmse(mean, truth) < 0.25 * truth.std() and np.mean(np.abs(mean - truth) < 2 * std) > 0.9


def test_targets_at_many_depths_are_predicted_as_each_alone():
    model = AutoKriging(settings=ONE_RECIPE | {"kriging.patches": False})  # which only targets at one depth can share
    model.fit(places(TABLE), TABLE.carbon, depths=TABLE.depth)
    depths = np.random.default_rng(0).uniform(0.1, 1.6, len(CELLS))
    alone = [model.predict(CELLS[[row]], depths=depths[row])[0] for row in range(0, len(CELLS), 16)]
    np.testing.assert_allclose(model.predict(CELLS, depths=depths)[::16], alone)


def test_the_order_of_the_rows_and_the_sign_of_the_depths_do_not_matter(model):
    mirrored = fitted(TABLE.sample(frac=1, random_state=0).assign(depth=lambda table: -table.depth))
    np.testing.assert_allclose(mirrored.predict(CELLS, depths=-0.5), model.predict(CELLS, depths=0.5), rtol=1e-9)


def test_validation_hides_whole_profiles():
    """Each profile has an offset of its own, which only its other depths could tell."""
    offsets = np.random.default_rng(1).normal(0, 5, 60)
    table = TABLE.assign(carbon=TABLE.carbon + offsets.repeat(5))
    found = fitted(table)
    assert found.validation_.rmse > 0.9 * offsets.std()
    on_profiles = places(table)[::5]
    assert rmse(found.predict(on_profiles, depths=0.8), carbon(on_profiles, 0.8) + offsets) < 0.25 * offsets.std()


def test_wells_with_one_depth_each_keep_two_aquifers_apart():
    rng, coords = np.random.default_rng(0), scattered(240)
    is_deep = rng.random(240) < 0.25
    depth = np.where(is_deep, rng.uniform(200, 300, 240), rng.uniform(10, 60, 240))
    value = np.where(is_deep, 5, 10 * waves(coords)) + rng.normal(0, 1, 240)
    found = AutoKriging(settings=ONE_RECIPE).fit(coords, value, depths=depth)
    assert rmse(found.predict(CELLS, depths=30), 10 * waves(CELLS)) < 0.25 * np.std(10 * waves(CELLS))
    assert np.abs(found.predict(CELLS, depths=250) - 5).max() < 0.1 * (100 - 5)  # of the step between the aquifers


def test_nested_wells_follow_their_own_screens_through_time_with_non_detects():
    """The shallow screens rise by 1 a round, and the deep ones read under the limit throughout."""
    base = network(25, 6, lasting=0.9, noise=0.01)
    rounds = pd.factorize(base.date)[0]
    screens = [base.assign(depth=5.0, value=base.value + rounds), base.assign(depth=40.0, value=base.value / 4)]
    table = pd.concat(screens, ignore_index=True)
    found = fitted(
        table.assign(value=table.value.clip(lower=5.2)), "value", dates=table.date, censored=table.value < 5.2
    )
    wells, shallow = places(base)[:25], screens[0].value.to_numpy()
    assert rmse(found.predict(wells, depths=5), shallow[-25:]) < 0.4
    assert rmse(found.predict(wells, depths=5, dates=base.date[50]), shallow[50:75]) < 0.4
    assert found.predict(CELLS, depths=40).max() < 6.5
    changes = (found.predict_change(CELLS, since=base.date[0], depths=depth)[0].mean() for depth in (5, 40))
    assert list(changes) == pytest.approx([5, 0], abs=0.7)


def test_a_mistake_at_one_depth_is_named_and_shown_there_alone():
    table = TABLE.assign(carbon=TABLE.carbon.mask(TABLE.index == 35, 400))
    with pytest.warns(KrigeflowWarning, match="The reading of 400 .* is suspect"):
        found = fitted(table)
    site = places(table)[[35]]
    assert found.predict(site, depths=table.depth[35]) > 200
    assert found.predict(site, depths=1.5) == pytest.approx(carbon(site, 1.5), abs=1)


def test_a_depth_far_from_the_readings_is_warned_of(model):
    with pytest.warns(KrigeflowWarning, match="The depth of 6 lies .* from that of any reading"):
        model.predict(CELLS, depths=6)


def test_depths_must_be_given_on_both_sides_or_on_neither(model):
    with pytest.raises(InputError, match="each prediction needs one"):
        model.predict(CELLS)
    with pytest.raises(InputError, match="holds 2 numbers"):
        model.predict(CELLS, depths=[1, 2])
    with pytest.raises(InputError, match="fitted without depths"):
        AutoKriging(settings=ONE_RECIPE).fit(places(TABLE)[::5], TABLE.carbon[::5]).predict(CELLS, depths=1)
