"""`--statistic`: each site's figure for a period, and its map."""

import math

import numpy as np
import pandas as pd
import pytest
from fields import QUICK
from programmes import STATIONS, daily

from krigeflow import read_survey
from krigeflow.analysis.periods.statistic import site_figures
from krigeflow.settings.run import resolve

PLAIN = QUICK | {"transform": "identity", "clusters": 1, "outliers": "keep", "map.cell": 4000}


def smoggy(days=120):
    """The east is over 30 on most days, and the west on none. The first month is the worst."""
    table = daily("2025-01-01", days)
    return table.assign(pm10=(table.pm10 * np.where(table.date < "2025-02-01", 1.3, 1)).round(1))


def figures_of(folder, table, **settings):
    table.to_csv(folder / "a.csv", index=False)
    chosen = resolve({"map": settings})
    return site_figures(read_survey(folder / "a.csv", crs="local"), chosen.map, chosen.reading)


def at_stations(done, layer="prediction"):
    values, centres = done.raster(layer)
    known = np.isfinite(values)
    return np.array([values[known][np.hypot(*(centres[known] - each).T).argmin()] for each in STATIONS])


@pytest.mark.parametrize(
    ("statistic", "expected"),
    [
        ("mean", "mean"),
        ("median", "median"),
        ("max", "max"),
        ("p90.4", lambda each: each.nlargest(math.ceil(0.096 * len(each))).iloc[-1]),
    ],
)
def test_each_figure_is_that_of_the_sites_readings(tmp_path, statistic, expected):
    table = smoggy().sample(frac=0.9, random_state=0)
    found = figures_of(tmp_path, pd.concat([table, table[:99]]), statistic=statistic).survey
    np.testing.assert_allclose(found.values, table.groupby("site").pm10.agg(expected)[found.sites])


def test_non_detects_are_intervals(tmp_path):
    series = {
        "A": ["<2", "<2", "<4"],
        "B": ["<2", "<2", 9],
        "C": [3, "<100", 5],
        "D": [9, ">50", ">50"],
        "E": [4, 5, 6],
    }
    rows = [
        {"site": site, "x": 10 * at, "y": at**2, "date": f"2025-01-0{day}", "value": value}
        for at, (site, values) in enumerate(series.items())
        for day, value in enumerate(values, 1)
    ]

    def spelled(**settings):
        found = figures_of(tmp_path, pd.DataFrame(rows), **settings)
        return [found.survey.spell(row) for row in range(5)], (found.noise > 0).tolist()

    assert spelled(statistic="median") == (["<2", "<2", "5", ">50", "5"], [False, False, True, False, False])
    assert spelled(statistic="max")[0] == ["<4", "9", "5", ">50", "6"]
    assert spelled(statistic="times-over", exceed=4)[0] == ["0", "1", ">1", "3", "2"]


def test_the_days_over_a_limit_are_mapped_with_the_chance_of_too_many(krigeflow, visit):
    table = smoggy()
    twice = pd.concat([table, table.assign(pm10=table.pm10 + 1e-3 * (table.pm10 > 30))])  # with duplicates
    twice.to_csv("a.csv", index=False)
    days = (table.pm10 > 30).groupby(table.site).sum().to_numpy()
    flags = "--statistic", "times-over", "--exceed", 30
    done = krigeflow("map", "a.csv", *flags, settings=PLAIN | {"map.allowed_times": 35})
    assert [path.name for path in done.folder.glob("exceed_*.tif")] == ["exceed_35.tif"]
    assert np.abs(at_stations(done) - days).mean() < 5 and np.nanmin(done.raster()[0]) >= 0
    chance = at_stations(done, "exceed_35")
    assert chance[days > 60].min() > 0.9 and chance[days < 10].max() < 0.1
    sites = pd.read_csv(done.folder / "sites.csv")
    assert sites.value.tolist() == sites.times_over_30.tolist() == days.tolist()
    assert (sites.over_35 == "yes").tolist() == (days > 35).tolist() and "averaged" not in done.err
    assert len(pd.read_csv(done.folder / "exceedances.csv")) == 2 * days.sum()
    page = visit(done.folder / "report.html")
    assert "count of days with pm10 over 30" in page.inner_text("h1") and "2025-01-01 to 2025-04-30" in page.inner_text(
        "#about"
    )
    assert f"Measured over it: {(days > 35).sum()} sites" in page.inner_text(".answer")
    assert f"Readings over 30 in the period: {2 * days.sum():,} at {(days > 0).sum()} sites" in page.inner_text(
        "#answers"
    )


def test_a_site_that_covers_little_is_flagged_and_weighs_less(krigeflow):
    table = smoggy()
    truth = table.groupby("site").pm10.mean().to_numpy()
    brief = table[(table.site != "ST02") | (table.date < "2025-01-15")]
    figure = brief.pm10[brief.site == "ST02"].mean()
    # The same figure at a site that was read every day.
    steady = table.assign(pm10=table.pm10.mask(table.site == "ST02", figure))
    errors = []
    for name, each in (("steady", steady), ("brief", brief)):
        each.to_csv(f"{name}.csv", index=False)
        done = krigeflow("map", f"{name}.csv", "--statistic", "mean", out=name, settings=PLAIN)
        errors.append(at_stations(done)[1] - truth[1])
    assert abs(errors[1]) < errors[0] / 2 and "ST02 (12%)" in done.err
    assert pd.read_csv(done.folder / "sites.csv").query("incomplete == 'yes'").site.tolist() == ["ST02"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["times-over"], "--exceed"),
        (["times-over", "--exceed", 1, "--exceed", 2], "exactly one"),
        (["times-over", "--exceed", 1, "--below", 0], "exactly one"),
        (["mean", "--set", "map.allowed_times=3"], "times-over"),
        (["mean", "--at", "latest"], "--where"),
        (["p100"], "such as p95"),
    ],
)
def test_a_statistic_that_cannot_be_had_is_refused(krigeflow, flags, message):
    daily("2025-01-01", 3).to_csv("a.csv", index=False)
    done = krigeflow("map", "a.csv", "--statistic", *flags)
    assert done.status == 2 and message in " ".join(done.err.split())
