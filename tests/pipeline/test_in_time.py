import json

import geopandas
import numpy as np
import pandas as pd
import pymannkendall
import pytest
import shapely
from networks import ONE_RECIPE, START, network, plume, with_plume

SETTINGS = ONE_RECIPE | {"map.cell": 4, "reading.crs": "local", "reading.value": "value"}


def sites_of(done):
    assert done.status == 0, done.err
    return pd.read_csv(done.folder / "sites.csv", index_col="site")


def value_at(done, site, name="prediction"):
    values, centres = done.raster(name)
    return values[np.hypot(*(centres - site[["x", "y"]].to_numpy(float)).T).argmin()]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_change_is_the_planted_one_and_another_date_refits_nothing(krigeflow):
    with_plume(network(120, 8, lasting=1, noise=0.01)).to_csv("wells.csv", index=False)
    boxes = {"plume": (40, 40, 60, 60), "clean": (80, 80, 96, 96)}
    geopandas.GeoDataFrame(geometry=[shapely.box(*box) for box in boxes.values()]).to_file("zones.gpkg")
    both = krigeflow("map", "wells.csv", "--since", "2020-01-15", "--zones", "zones.gpkg", settings=SETTINGS)
    first = krigeflow("map", "wells.csv", "--at", "2020-01-15", out="first", settings=SETTINGS)
    assert (both.run["date"], both.run["since"], first.run["date"]) == ("2020-08-12", "2020-01-15", "2020-01-15")
    assert not [
        name
        for name in first.computed
        if not name.startswith(("assign", "krige", "write", "measure-areas", "assess-map", "choose-classes"))
    ]
    assert (both.folder / "model.json").read_text() == (first.folder / "model.json").read_text()
    assert json.loads((first.folder / "item.json").read_text())["properties"]["datetime"] == "2020-01-15T00:00:00Z"
    assert "of the variation lasts" in (both.folder / "report.html").read_text()

    change, centres = both.raster("change")
    # With the same wells on both dates, hindsight moves the earlier map by less than the change's error.
    assert np.nanmax(np.abs(change - (both.raster()[0] - first.raster()[0])) / both.raster("change_std")[0]) < 2
    assert np.sqrt(np.nanmean((change - plume(centres)) ** 2)) < 0.25
    assert (both.raster("rise")[0][plume(centres) > 2] > 0.99).all()
    for (w, s, e, n), zone in zip(boxes.values(), pd.read_csv(both.folder / "zones.csv").itertuples(), strict=True):
        truth = plume(centres[((centres > (w, s)) & (centres < (e, n))).all(axis=1)]).mean()
        width = zone.change_high - zone.change_low
        # Kriging draws each date toward the rounds beside it, so a steady rise loses part of its first and last step.
        reach = width / 2 + truth / 7
        assert 0 < width < 1 and zone.change_low - width / 2 < truth < zone.change_high + reach


def test_a_jump_shows_at_once_and_is_suspect_until_the_next_round_confirms_it(krigeflow):
    table = network(40, 12, lasting=0.9).assign(value=lambda rows: (rows.value - 12).round(2))
    table.loc[(table.well == "W7") & (table.date >= START + 300), "value"] = [186, 179]
    table.to_csv("wells.csv", index=False)
    before, jump, after = (
        krigeflow("map", "wells.csv", "--at", START + days, "--exceed", 50, out=str(days), settings=SETTINGS)
        for days in (270, 300, 330)
    )
    well = sites_of(jump).loc["W7"]
    assert np.nanmax(before.raster()[0]) < 12 and "W7" not in before.err
    assert value_at(jump, well) > 100 and value_at(jump, well, "exceed_50") > 0.5 and "at W7 is suspect" in jump.err
    assert value_at(after, well) == pytest.approx(179, rel=0.1) and "suspect" not in after.err
    found = [tuple(sites_of(each).loc["W7", ["readings", "suspect", "over_50"]]) for each in (before, jump, after)]
    assert found == [(10, "no", "no"), (11, "yes", "yes"), (12, "no", "yes")]


def test_each_sites_trend_agrees_with_pymannkendall_and_a_better_limit_is_no_trend(krigeflow):
    table = with_plume(network(12, 14)).assign(value=lambda rows: rows.value.round(1).astype(object))
    table.loc[table.well == "W0", "value"] = ["<20"] * 5 + ["<10"] * 4 + [19, 18, "<5", "<5", 12]
    table.to_csv("wells.csv", index=False)
    sites = sites_of(krigeflow("map", "wells.csv", settings=SETTINGS))
    assert tuple(sites.loc["W0", ["trend_per_year", "trend_s", "trend_p"]]) == (0, 0, 1)
    for name, rows in table[table.well != "W0"].groupby("well"):
        expected = pymannkendall.original_test(rows.value.to_numpy(float))
        assert tuple(sites.loc[name, ["trend_per_year", "trend_s", "trend_p"]]) == pytest.approx(
            (expected.slope * 365.25 / 30, expected.s, expected.p)
        )


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        (["x", "y", "value"], ["--at", "latest"], "need dates"),
        (["x", "y", "date", "value"], ["--at", "15/01/2020"], "such as 2025-03-31, or latest"),
        (["x", "y", "date", "value"], ["--at", "2020-01-15", "--since", "2020-03-15"], "runs backwards"),
    ],
)
def test_a_date_that_cannot_be_mapped_is_refused(krigeflow, columns, flags, message):
    network(20, 3)[columns].to_csv("wells.csv", index=False)
    done = krigeflow("map", "wells.csv", *flags, settings=SETTINGS)
    assert done.status and message in " ".join(done.err.split()) and not done.folder.exists()
