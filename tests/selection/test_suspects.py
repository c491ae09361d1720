"""A reading far from its neighbours' is shown near its site, and changes nothing else."""

import numpy as np
import pytest
from fields import FEW_CHOICES, gaussian_field, lattice, scattered, waves

from krigeflow import AutoKriging
from krigeflow.outliers.suspects import find_suspects
from krigeflow.posterior.diagnostics import model_warnings
from krigeflow.readings.record import Readings

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning", "error::RuntimeWarning")
WELLS, GRID = scattered(40), lattice(41)
FROM_MIDDLE = np.argsort(np.hypot(*(WELLS - 50).T))
WELL = FROM_MIDDLE[0]
NEXT_WELL = np.argsort(np.hypot(*(WELLS - WELLS[WELL]).T))[1]
BACKGROUNDS = {
    "noise": np.random.default_rng(1).lognormal(2, 0.3, 40),
    "waves": waves(WELLS),
    "constant": np.full(40, 0.5),
    "zeros": np.zeros(40),
    "mostly zeros": np.where(np.isin(np.arange(40), FROM_MIDDLE[-6:]), 1 + np.arange(40) % 3, 0.0),
}


def fitted(coords, values, **settings):
    return AutoKriging(settings=FEW_CHOICES | settings).fit(coords, values)


def spilled(values, rows, readings):
    values = values.copy()
    values[rows] = readings
    return values


def suspects_of(coords, values):
    return sorted(find_suspects(Readings.plain(coords, values))[1].rows.tolist())


def layers(model, targets):
    return np.array([*model.predict(targets, return_std=True), model.predict_exceedance(targets, 12)])


@pytest.mark.parametrize("background", BACKGROUNDS)
@pytest.mark.parametrize("rows", [[WELL], [WELL, NEXT_WELL]], ids=["one well", "two neighbours"])
def test_a_spill_shows_at_its_site_and_nowhere_beyond_its_neighbours(background, rows):
    values = spilled(BACKGROUNDS[background], rows, [186, 120][: len(rows)])
    model, without = fitted(WELLS, values), fitted(np.delete(WELLS, rows, axis=0), np.delete(values, rows))
    assert sorted(model.model_.suspects.rows) == sorted(rows) and not len(model.model_.outliers.dropped)
    assert all(model.predict_exceedance(WELLS[[row]], values[row] / 2) > 0.7 for row in rows)
    to_wells, to_cells = (np.linalg.norm(points[:, None] - WELLS[rows], axis=2) for points in (WELLS, GRID))
    unchanged = np.vstack([GRID[(to_cells > np.sort(to_wells, axis=0)[4]).all(axis=1)], np.delete(WELLS, rows, axis=0)])
    np.testing.assert_array_equal(layers(model, unchanged), layers(without, unchanged))
    assert model.model_.choice.scores_without_outliers == without.validation_
    assert model.validation_.rows == 40 and model.validation_.rmse > 170 / np.sqrt(40)


def test_the_correction_is_continuous_and_keeps_the_quantiles_in_order():
    model = fitted(WELLS, spilled(100 + waves(WELLS), [WELL, NEXT_WELL], [300, 1]), transform="log")
    line = WELLS[WELL] + np.linspace(-6, 6, 12_001)[:, None] * (WELLS[NEXT_WELL] - WELLS[WELL])
    quantiles = model.predict_quantiles(line, np.linspace(0.01, 0.99, 25))
    assert np.diff(quantiles, axis=1).min() > -1e-9 and np.abs(np.diff(quantiles, axis=0)).max() < 3
    np.testing.assert_allclose(model.predict_quantiles(WELLS[[WELL, NEXT_WELL]], [0.5]).ravel(), [300, 1])


def test_a_warning_names_the_site_the_value_and_the_neighbours_range():
    model = fitted(WELLS, spilled(waves(WELLS), WELL, 186)).model_
    around = waves(WELLS)[np.argsort(np.hypot(*(WELLS - WELLS[WELL]).T))[1:9]]
    assert (model.suspects.low[0], model.suspects.high[0]) == (around.min(), around.max())
    named = model_warnings(model, name_site=lambda row: f"MW-{row}")[0]
    assert f"186 at MW-{WELL} " in named and f"{around.min():.6g} to {around.max():.6g}" in named
    assert f"{WELLS[WELL, 0]:.10g}" in model_warnings(model)[0]


def test_a_spill_shows_among_the_fewest_wells_that_can_be_mapped():
    model = fitted(WELLS[:5], [7, 8, 186, 9, 7.5])
    assert model.predict_exceedance(WELLS[[2]], 93) > 0.7 and model.predict(WELLS[[0]]) < 10


@pytest.mark.parametrize("wild", [16, 400], ids=["no suspect", "a suspect"])
def test_one_repeat_that_disagrees_leaves_distant_errors_small(wild):
    coords = scattered(80)
    distant = coords[np.hypot(*(coords - coords[0]).T) > 60]
    before = fitted(coords, waves(coords)).predict(distant, return_std=True)[1]
    model = fitted(np.vstack([coords, coords[:1]]), np.append(waves(coords), waves(coords)[0] + wild - 10))
    assert np.median(model.predict(distant, return_std=True)[1]) < max(2 * np.median(before), 0.3)


def test_gross_errors_do_not_hide_lesser_ones_and_a_hot_spot_or_a_cliff_is_no_suspect():
    coords = scattered(300)
    hot_spot = waves(coords) + 60 * np.exp(-(((coords - 50) / 7) ** 2).sum(axis=1))
    assert suspects_of(coords, hot_spot) == suspects_of(coords, waves(coords) + 100 * (coords[:, 0] > 50)) == []
    assert suspects_of(coords, spilled(waves(coords), [3, 4, 5], [1e6, 1e3, -40])) == [3, 4, 5]


def test_wet_days_at_a_gauge_are_no_suspects():
    rain = np.zeros((20, 11))
    rain[:, -1] = np.random.default_rng(0).exponential(10, 20)
    assert suspects_of(np.repeat(scattered(20), 11, axis=0), rain.ravel()) == []


@pytest.mark.parametrize(("skewed", "most"), [(False, 0.01), (True, 0.5)])
def test_surveys_without_a_spill_have_few_suspects(skewed, most):
    fields = [gaussian_field(scattered(100), 15, nugget=0.2, seed=seed) for seed in range(100)]
    assert np.mean([len(suspects_of(scattered(100), np.exp(z) if skewed else z)) for z in fields]) <= most


def test_a_suspect_that_is_a_non_detect_is_spelt_as_one():
    values = spilled(100 + waves(WELLS), [WELL], [1])
    with pytest.warns(UserWarning, match="The reading of <1 at .* its neighbours read 1[01]"):
        AutoKriging(settings=FEW_CHOICES).fit(WELLS, values, censored=values == 1)
