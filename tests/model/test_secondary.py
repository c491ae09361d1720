import numpy as np
import pandas as pd
import pytest
from fields import gaussian_field, rmse, scattered
from networks import ONE_RECIPE, network, places

from krigeflow import AutoKriging
from krigeflow.errors import InputError, KrigeflowWarning

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
COORDS, KNOWN, BESIDE = scattered(500), np.arange(500) < 50, np.arange(500) < 350
SHARED, REST, UNRELATED = (gaussian_field(COORDS, 15, nugget=0.05, seed=seed) for seed in (1, 2, 3))
TRUTH = 20 + 2 * SHARED + 0.5 * REST
Y = np.where(KNOWN, TRUTH, np.nan)
TABLE = pd.DataFrame({"zinc": np.exp(5 - SHARED), "clay": UNRELATED}).where(pd.Series(BESIDE), axis=0)


def fitted(y, secondary):
    return AutoKriging(settings=ONE_RECIPE).fit(COORDS, y, secondary=secondary)


@pytest.fixture(scope="module")
def alone():
    return AutoKriging(settings=ONE_RECIPE).fit(COORDS[KNOWN], TRUTH[KNOWN])


@pytest.fixture(scope="module")
def model():
    with pytest.warns(KrigeflowWarning, match="The secondary variable clay did not help, so it was left out"):
        return fitted(Y, TABLE)


def test_a_variable_on_another_scale_helps_at_its_sites_and_between_them(model, alone):
    for rows, share in ((BESIDE & ~KNOWN, 0.4), (~BESIDE, 0.75)):
        mean, std = model.predict(COORDS[rows], return_std=True)
        assert rmse(mean, TRUTH[rows]) < share * rmse(alone.predict(COORDS[rows]), TRUTH[rows])
        assert 0.7 < rmse((mean - TRUTH[rows]) / std, 0) < 1.4


def test_the_gain_of_each_is_given(model):
    zinc = model.model_.choice.gains[0]
    assert (zinc.name, zinc.transform, zinc.is_used) == ("zinc", "log", True) and 0.1 < zinc.on_the_map < zinc.at_sites


def test_a_variable_that_shares_no_site_helps_too(alone):
    found = fitted(Y, TABLE[["zinc"]].where(pd.Series(~KNOWN), axis=0))
    rows = ~BESIDE
    assert rmse(found.predict(COORDS[rows]), TRUTH[rows]) < 0.85 * rmse(alone.predict(COORDS[rows]), TRUTH[rows])


def test_variables_that_tell_nothing_leave_the_map_as_it_is(alone):
    useless = pd.DataFrame({"clay": TABLE.clay, "constant": 1.0, "empty": np.nan})
    np.testing.assert_allclose(fitted(Y, useless).predict(COORDS[~KNOWN]), alone.predict(COORDS[~KNOWN]))


def test_a_variable_that_is_read_more_often_tells_of_the_rounds_between():
    table = network(30, 8, lasting=0.3, days=10, scale=8)
    other = 3 * table.value + np.random.default_rng(0).normal(0, 0.3, len(table))
    missed = (table.date == table.date.max()) & (table.index % 3 > 0)
    found = AutoKriging(settings=ONE_RECIPE).fit(places(table), table.value.mask(missed), table.date, secondary=other)
    assert rmse(found.predict(places(table[missed])), table.value[missed]) < 0.25  # the noise of the other is 0.1


@pytest.mark.parametrize(
    ("secondary", "message"),
    [
        (np.ones((500, 9)), "9 secondary variables, and at most 8"),
        (TABLE[:10], "has 10 rows but X has 500"),
        (TABLE.assign(soil="loam"), "other than numbers"),
        ({"a": pd.Series(SHARED)[::-1], "b": pd.Series(REST)}, "different indexes"),
        (TABLE.assign(copy=TRUTH), "copy is y itself"),
    ],
)
def test_a_bad_table_is_refused(secondary, message):
    with pytest.raises(InputError, match=message):
        fitted(Y, secondary)
