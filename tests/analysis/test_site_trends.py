"""The column `trend`, against pymannkendall and against planted trends."""

import numpy as np
import pandas as pd
import pymannkendall
import pytest
from programmes import daily, seasons, tables

from krigeflow.analysis.trends.seasonal_kendall import by_season, hirsch_slack_test, seasonal_test


@pytest.mark.parametrize("step", [1, 3])
def test_the_seasonal_tests_agree_with_pymannkendall(step):
    for _, site in seasons(8, 96, slope=0.05, step=step).groupby("site"):
        values = site.level.round(1).to_numpy()
        table = by_season(site.date.to_numpy("datetime64[s]"), values)
        for ours, theirs in (
            (seasonal_test, pymannkendall.seasonal_test),
            (hirsch_slack_test, pymannkendall.correlated_seasonal_test),
        ):
            expected = theirs(values, period=12 // step)
            assert ours(table) == pytest.approx((expected.s, expected.p))


def test_a_missed_visit_leaves_the_others_in_their_seasons():
    site = seasons(1, 48, step=3)
    values, kept = site.level.to_numpy(), np.arange(16) % 7 != 3
    # The visits fall on either side of a quarter's end.
    dates = site.date.to_numpy("datetime64[s]") + (np.arange(16) % 3 * 6 - 20).astype("timedelta64[D]")
    expected = pymannkendall.seasonal_test(np.where(kept, values, np.nan), period=4)
    assert seasonal_test(by_season(dates[kept], values[kept])) == pytest.approx((expected.s, expected.p))


@pytest.mark.parametrize(("months", "step", "slope"), [(90, 1, -0.25), (90, 3, -0.25), (42, 1, -1.0), (48, 3, -1.0)])
def test_seasons_and_spells_are_seldom_called_and_real_trends_mostly_are(tmp_path, months, step, slope):
    none, real = (tables(tmp_path, seasons(300, months, each, step, seed=7))[0] for each in (0, slope))
    assert (none.trend != "none").mean() <= 0.1
    assert step > 1 or (none.trend_p < 0.05).mean() > 0.1  # the plain test is fooled
    assert (real.trend == "falling").mean() >= 0.8 and "rising" not in set(real.trend)


def test_a_winter_is_too_short_and_keeps_its_plain_figures(tmp_path):
    winter = daily("2025-01-01", 63)
    winter["pm10"] += (pd.to_datetime(winter.date).dt.day_of_year / 4).round(1)
    sites, _ = tables(tmp_path, winter)
    assert set(sites.trend) == {"too short"} and (sites.trend_p < 0.001).all() and (sites.trend_per_year > 50).all()


def test_a_yearly_survey_needs_five_years(tmp_path):
    calls = [tables(tmp_path, seasons(5, months, slope=3, step=12))[0].trend for months in (48, 96)]
    assert [set(each) for each in calls] == [{"too short"}, {"rising"}]


def test_a_well_that_falls_to_non_detects_within_a_few_years_is_falling(tmp_path):
    well = seasons(1, 36, step=3).assign(level=[900, 410, 450, 120, 38, 11, 4, *["<1"] * 5])
    assert tables(tmp_path, well)[0].trend.tolist() == ["falling"]
