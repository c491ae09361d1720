"""One posterior for readings of every sort, on fields whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from fields import FEW_CHOICES, gaussian_field, rmse, scattered

from krigeflow import AutoKriging
from krigeflow.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::krigeflow.errors.KrigeflowWarning")
COORDS = scattered(900)
FIELD = gaussian_field(COORDS, 25, seed=3)


def test_draws_have_the_published_quantiles_and_go_together_nearby():
    model = AutoKriging(settings=FEW_CHOICES).fit(COORDS[:150], np.exp(FIELD[:150]))
    targets, levels = np.vstack([[[130, 50], [131, 50], [-30, 50]], COORDS[140:160]]), [0.1, 0.5, 0.9]
    draws, quantiles = model.sample_y(targets, 2000, random_state=1), model.predict_quantiles(targets, levels)
    assert draws.shape == (23, 2000) and model.sample_y(targets).shape == (23, 1)
    np.testing.assert_allclose((draws[:, None] < quantiles[:, :, None]).mean(axis=2), [levels] * 23, atol=0.02)
    near, far = np.corrcoef(np.log(draws[:3] + 1))[0, 1:]
    assert near > 0.7 and abs(far) < 0.3
    np.testing.assert_allclose(model.sample_y(targets[5:9], 2000, random_state=1), draws[5:9], rtol=1e-4)


def test_readings_with_larger_errors_count_for_less():
    smooth = np.sqrt(2) * np.sin(COORDS[:, 0] / 9 + np.cos(COORDS[:, 1] / 11))
    rng = np.random.default_rng(0)
    errors = rng.choice([0.2, 1.0], 300)
    values = smooth[:300] + rng.normal(0, errors)
    told, untold = (AutoKriging().fit(COORDS[:300], values, errors=each) for each in (errors, None))
    mean, std = told.predict(COORDS[300:], return_std=True)
    assert rmse(mean, smooth[300:]) < 0.8 * rmse(untold.predict(COORDS[300:]), smooth[300:])
    assert 0.6 < np.std((mean - smooth[300:]) / std) < 1.4


@pytest.mark.parametrize("bad", [-0.1, np.nan])
def test_a_negative_or_missing_error_is_refused_with_its_row(bad):
    with pytest.raises(InputError, match="row 7"):
        AutoKriging().fit(COORDS[:20], FIELD[:20], errors=np.where(np.arange(20) == 7, bad, 0.1))


def test_dates_depths_non_detects_a_covariate_and_a_secondary_variable_work_in_one_fit():
    rng = np.random.default_rng(0)
    site, month, depth = (each.ravel() for each in np.meshgrid(np.arange(60), np.arange(5), [1.0, 3, 6], indexing="ij"))
    height = rng.normal(size=60)[site]
    logs = FIELD[site] + 0.8 * height + 0.15 * month - 0.25 * depth + rng.normal(0, 0.15, len(site))
    X, dates = np.column_stack([COORDS[site], height]), np.datetime64("2025-01-15") + 30 * month
    limit, known = np.quantile(np.exp(logs), 0.25), site < 30
    other = pd.DataFrame({"other": np.where(known, FIELD[site] + rng.normal(0, 0.2, len(site)), np.nan)})
    values, censored = np.exp(logs).clip(limit), np.exp(logs) < limit
    model = AutoKriging().fit(X[known], values[known], dates[known], censored[known], depth[known], other[known])
    new = ~known & (month == 4) & ~censored
    medians = model.predict_quantiles(X[new], [0.5], depths=depth[new])[:, 0]
    assert rmse(np.log(medians), logs[new]) < 0.75 * logs[new].std()
    draws = model.sample_y(X[new], 200, depths=depth[new])
    assert (draws < medians[:, None]).mean() == pytest.approx(0.5, abs=0.03)
