import warnings
from functools import cache

import numpy as np
import pytest
from fields import FEW_CHOICES, QUICK, gaussian_field, lattice, scattered, waves
from hard_data import CASES, CHANGES_OF_UNIT, GRID
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from krigeflow import AutoKriging

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning", "error::RuntimeWarning")
SETTINGS = {"auto": QUICK, "paper": {"validation.folds": 2}, "fio": QUICK, "local": QUICK | {"local.anchors": 9}}


@pytest.mark.parametrize("preset", ["auto", "paper"])
@pytest.mark.parametrize("case", CASES)
def test_the_map_is_right(case, preset):
    coords, values, check = case()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        model = AutoKriging(preset, settings=SETTINGS[preset]).fit(coords, values)
    assert np.isfinite(model.predict(lattice(15, -500, 600), return_std=True)).all()
    check(lambda targets: model.predict(targets, return_std=True), " ".join(str(each.message) for each in caught))


@pytest.mark.parametrize("preset", ["fio", "local"])
@pytest.mark.parametrize("case", CASES)
def test_the_other_presets_stay_finite_and_within_reason(case, preset):
    coords, values, _ = case()
    mean, std = AutoKriging(preset, settings=SETTINGS[preset]).fit(coords, values).predict(GRID, return_std=True)
    assert np.isfinite(std).all() and np.abs(mean - np.median(values)).max() <= 1.5 * np.ptp(values)


SURVEYS = {"scattered": scattered(100), "regular": lattice(10)}


@cache
def mapped(layout, preset, change=None, order=None):
    move, factor = CHANGES_OF_UNIT.get(change, (lambda coords: coords, 1))
    coords = SURVEYS[layout]
    values = np.exp(gaussian_field(coords, 30, 40, 0.5, nugget=0.05))
    rows = np.arange(100) if order is None else np.random.default_rng(order).permutation(100)
    model = AutoKriging(preset, settings=FEW_CHOICES if preset == "auto" else QUICK)
    return np.array(model.fit(move(coords)[rows], values[rows] * factor).predict(move(GRID), return_std=True)) / factor


@pytest.mark.parametrize("preset", ["auto", "paper"])
@pytest.mark.parametrize("layout", SURVEYS)
@pytest.mark.parametrize("change", CHANGES_OF_UNIT)
def test_other_units_give_the_same_map(layout, preset, change):
    np.testing.assert_allclose(mapped(layout, preset, change), mapped(layout, preset), atol=1e-5)


@seed(0)
@settings(max_examples=5, deadline=None, database=None)
@given(st.sampled_from(sorted(SURVEYS)), st.sampled_from(["auto", "paper"]), st.integers(0, 2**31))
def test_the_order_of_the_rows_changes_no_bit(layout, preset, order):
    np.testing.assert_array_equal(mapped(layout, preset, order=order), mapped(layout, preset))


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_a_target_far_outside_is_bounded_and_uncertain(preset):
    coords = scattered(90)
    values = waves(coords) + coords[:, 0] / 10
    model = AutoKriging(preset, settings=QUICK).fit(coords, values)
    mean, std = model.predict([[1e5, 50], [-1e5, -1e5]], return_std=True)
    assert np.abs(mean - values.mean()).max() < 1.5 * np.ptp(values)
    assert std.min() > 3 * np.median(model.predict(GRID, return_std=True)[1])


def test_more_clusters_than_the_points_allow():
    with pytest.warns(UserWarning, match=r"allow [12] of the 9 clusters"):
        AutoKriging("paper", settings=QUICK | {"clusters": 9}).fit(scattered(28), waves(scattered(28)))


@pytest.mark.parametrize(
    ("coords", "values", "complaint"),
    [
        (scattered(9), [*range(8), np.inf], "NaN or infinite"),
        (scattered(3), range(3), "too few distinct sites"),
        (np.ones((30, 2)), range(30), "too few distinct sites"),
    ],
)
def test_unusable_samples_are_refused(coords, values, complaint):
    with pytest.raises(ValueError, match=complaint):
        AutoKriging().fit(coords, values)
