"""Presence, classes and counts, from a file to a report and a region."""

import re
from xml.etree import ElementTree

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray
from browser import cell, figure, interval, mark_a_cell
from regions import Operated, published
from scipy.special import expit

from krigeflow import read_survey

CORNER = np.array([180_000, 330_000])
FLAGS = ("--crs=EPSG:28992", "--cell=40")


def plots(count=120, seed=0, date=None):
    """Clay lies in the west, sand in the east, and loam between. The vole lives in the north."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 1000, (2, count)).round()
    table = pd.DataFrame({"x": x + CORNER[0], "y": y + CORNER[1], "tested": rng.integers(5, 200, count)})
    table["soil"] = np.select([x < 350, x < 650], ["clay", "=loam"], "sand & gravel")
    table["vole"] = np.where(rng.random(count) < expit((y - 500) / 80), "yes", "no")
    table["cases"] = rng.binomial(table.tested, 0.05 + 0.4 * x / 1000)
    return table.assign(date=date) if date else table


@pytest.fixture
def files(krigeflow):
    plots().to_csv("plots.csv", index=False)
    plots(80, seed=1).to_csv("targets.csv", index=False)
    halves = [
        shapely.box(*(CORNER + low), *(CORNER + high))
        for low, high in [((0, 0), (300, 400)), ((700, 600), (1000, 1000))]
    ]
    geopandas.GeoDataFrame(geometry=halves, crs=28992).to_file("zones.gpkg")
    return "plots.csv", "--targets=targets.csv", "--zones=zones.gpkg", *FLAGS


def read(cells, **settings):
    table = plots(len(cells))[["x", "y"]].assign(seen=cells)
    return read_survey(table, crs=28992, **settings)


@pytest.mark.parametrize(
    "cells",
    [[0, 1], ["no", "YES"], ["FALSE", "TRUE"], [False, True], [" n", "Y "], ["F", "T"], ["absent", "present"]],
    ids=str,
)
def test_presence_is_recognised_from_its_cells(cells):
    survey = read([*cells * 5, None])
    assert survey.kind == "presence" and survey.values.tolist() == [0, 1] * 5


def test_what_the_cells_cannot_tell_is_left_to_the_kind():
    assert read([10, 20, 30] * 4).kind == read([0, 1] * 6, kind="amount").kind == read([0, 1] * 6, unit="mm").kind
    assert read([30.0, 10.0, 20.0] * 4, kind="class").class_names == {10: "10", 20: "20", 30: "30"}
    assert read([0, 3, 1] * 4, kind="count").effort.tolist() == [1] * 12
    assert read(["Clay", "clay ", "NA", "b10", "b9", "none"] * 2).class_names == {
        1: "b9",
        2: "b10",
        3: "Clay",
        4: "none",
    }
    with pytest.warns(UserWarning, match="unreadable"):
        assert read([1.5, 2, 3, "lost"] * 3).kind == "amount"


@pytest.mark.parametrize(
    ("column", "cell", "flag", "complaint"),
    [
        ("cases", 500, "--trials", "more cases than trials on line 9"),
        ("cases", -2, "--trials", "negative or no whole number on line 9"),
        ("cases", 2.5, "--effort", "negative or no whole number on line 9"),
        ("tested", 0, "--effort", "an effort of 0 or less, or none on line 9"),
    ],
)
def test_an_impossible_count_is_refused_with_its_line(krigeflow, column, cell, flag, complaint):
    table = plots().astype({column: float})
    table.loc[7, column] = cell
    table.to_csv("plots.csv", index=False)
    done = krigeflow("map", "plots.csv", "--value=cases", flag, "tested", *FLAGS)
    assert done.status and complaint in " ".join(done.err.split())


def test_too_many_classes_and_limits_on_classes_are_refused(krigeflow, files):
    with pytest.raises(ValueError, match=r"51 classes.*'type 50' on line \d+"):
        read([f"type {number}" for number in range(51)])
    assert "map.exceed cannot apply" in " ".join(krigeflow("map", *files, "--value=soil", "--exceed=2").err.split())


def test_classes_are_mapped_with_their_names(krigeflow, files, visit):
    done = krigeflow("map", *files, "--value=soil")
    codes, centres = done.raster("class")
    names, east = ["=loam", "clay", "sand & gravel"], centres[:, 0] - CORNER[0]
    truth, mapped = np.select([east < 350, east < 650], [2, 1], 3), codes != 255
    assert np.mean((codes == truth)[mapped]) > 0.9 and "prediction.tif" not in done.run["files"]
    with rasterio.open(done.folder / "chances.tif") as file:
        assert list(file.descriptions) == names
        np.testing.assert_allclose(file.read().sum(axis=0).ravel()[mapped], 1, atol=1e-6)
    entries = list(ElementTree.parse(done.folder / "class.qml").iter("paletteEntry"))
    with rasterio.open(done.folder / "class.tif") as file:
        own = ["#" + bytes(file.colormap(1)[code][:3]).hex() for code in (1, 2, 3)]
    assert [(each.get("label"), each.get("color").lower()) for each in entries] == list(zip(names, own, strict=True))
    zones, check = pd.read_csv(done.folder / "zones.csv"), done.run["check"]
    assert zones["share_clay"][0] > 0.9 and zones["share_sand & gravel"][1] > 0.9
    predicted = pd.read_csv(done.folder / "predictions.csv")
    assert check["accuracy"] == np.mean(predicted["class"] == predicted.soil) > 0.85
    assert np.sum(check["confusion"], axis=1).tolist() == plots(80, 1).soil.value_counts()[names].tolist()
    assert done.run["verdict"]["grade"] == "fit" and done.run["validation"]["skill"] > 0.7
    page = visit(done.folder / "report.html")
    assert page.locator(".confusion").count() == 2 and page.locator("img[alt^=Reliability]").count() == 2
    mark_a_cell(page, done.folder / "class.tif", *CORNER + 350)
    chances = [100 * cell(page, done.folder / "chances.tif", band) for band in (1, 2, 3)]
    name, chance = re.match(r"Likeliest class (.+), with a chance of \D*(\d+)%", page.inner_text("#readout")).groups()
    assert name == names[np.argmax(chances)] and float(chance) == pytest.approx(max(chances), abs=1)


def test_presence_is_mapped_as_a_chance_and_graded_by_the_brier_score(krigeflow, files):
    done = krigeflow("map", *files, "--value=vole")
    chances, centres = done.raster()
    assert np.sqrt(np.nanmean((chances - expit((centres[:, 1] - CORNER[1] - 500) / 80)) ** 2)) < 0.15
    predicted = pd.read_csv(done.folder / "predictions.csv")
    seen = predicted.vole == "yes"
    assert done.run["check"]["brier"] == pytest.approx(np.mean((predicted.prediction - seen) ** 2))
    assert done.run["check"]["plain_brier"] == pytest.approx(seen.var(ddof=0))
    zones = pd.read_csv(done.folder / "zones.csv")
    assert 0 < zones.low[0] < zones.high[0] < 0.3 and 0.7 < zones.low[1] < zones.high[1] < 1
    assert done.run["verdict"]["grade"] == "fit" and "Brier score" in done.out
    plots().assign(vole=np.random.default_rng(1).integers(0, 2, 120)).to_csv("noise.csv", index=False)
    assert krigeflow("map", "noise.csv", "--value=vole", *FLAGS).run["verdict"]["grade"] == "unfit"


def test_a_prevalence_has_its_error_and_its_chance_of_passing_a_limit(krigeflow, files, visit):
    done = krigeflow("map", *files, "--value=cases", "--trials=tested", "--exceed=0.25", "--quantile=0.9")
    (rates, centres), errors, over = done.raster(), done.raster("std")[0], done.raster("exceed_0.25")[0]
    truth = 0.05 + 0.4 * (centres[:, 0] - CORNER[0]) / 1000
    assert np.sqrt(np.nanmean((rates - truth) ** 2)) < 0.025 and np.nanmean(errors) < 0.04
    assert np.nanmean(over[truth > 0.33]) > 0.95 and np.nanmax(over[truth < 0.15]) < 0.05
    assert done.run["check"]["coverage95"] > 0.9 and done.run["validation"]["skill"] > 0.6
    mark_a_cell(page := visit(done.folder / "report.html"), done.folder / "std.tif", *CORNER + 500)
    expected = [cell(page, done.folder / f"{name}.tif") for name in ("prediction", "lower95", "upper95")]
    assert [figure(page, "Rate"), *interval(page)] == pytest.approx(expected, abs=0.005)


def test_classes_are_stacked_by_round(krigeflow, visit):
    rounds = [plots(50, date=f"202{year}-06-01") for year in range(4)]
    for table in rounds[2:]:
        table.loc[table.y > CORNER[1] + 500, "soil"] = "water"
    pd.concat(rounds).to_csv("plots.csv", index=False)
    done = krigeflow("map", "plots.csv", "--value=soil", "--at=all", *FLAGS)
    assert done.status == 0, done.err
    with xarray.open_dataset(done.folder / "maps.nc") as maps:
        water = maps.chances.sel(label="water").sel(x=180_500, y=330_820, method="nearest").to_numpy()
    assert water[1] < 0.2 and water[3] > 0.6
    page = visit(done.folder / "report.html")
    mark_a_cell(page, done.folder / "class.tif", 180_500, 330_820)
    page.get_by_label("Date", exact=True).fill("2")
    chance = re.match(r"Likeliest class water, with a chance of \D*(\d+)%", page.inner_text("#readout"))[1]
    assert float(chance) == pytest.approx(100 * water[2], abs=1)


@pytest.mark.parametrize(
    "reading", [{"value": "soil"}, {"value": "vole"}, {"value": "cases", "trials": "tested"}], ids=str
)
def test_a_region_maps_each_kind(tmp_path, visit, reading):
    settings = {"preset": "auto", "reading": {"crs": "EPSG:28992"} | reading, "map": {"cell": 50}}
    region, first = Operated(tmp_path, settings), plots(60, date="2025-06-01")
    region.after(first=first[first.soil != "=loam"])
    before = region.current
    region.after(second=plots(60, date="2026-06-01"))
    assert region.current > before and region.status.state == "ok", region.reasons
    assert published(region.out)["validation"]["skill"] > 0.2
    visit(region.out / "index.html")
