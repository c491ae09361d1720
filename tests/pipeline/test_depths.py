"""`--depth`, `--at-depth` and `--secondary`, from a file to its folders and pages."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray
from networks import ONE_RECIPE, network
from profiles import carbon, profiles
from regions import published, run_once, write_region

from krigeflow.region.description import read_regions
from krigeflow.report.pages import profiles as drawing

SETTINGS = ONE_RECIPE | {"map.cell": 5}
FLAGS = ["cores.csv", "--value", "carbon", "--crs", "local", "--depth", "from_cm..to_cm"]


def write_cores():
    table = profiles(40)
    layers = {"from_cm": (100 * table.depth - 2).round(), "to_cm": (100 * table.depth + 2).round()}
    table.drop(columns="depth").assign(**layers).to_csv("cores.csv", index=False)
    return table


def read(path):
    with rasterio.open(path) as raster:
        cells = raster.read(1, masked=True)
        return np.column_stack(raster.xy(*np.nonzero(~cells.mask))), cells.compressed()


def test_several_depths_get_a_folder_each_a_stack_and_a_slider(krigeflow, visit):
    table = write_cores()
    done = krigeflow("map", *FLAGS, "--at-depth", "10cm", "--at-depth", -1.5, "--exceed", 30, settings=SETTINGS)
    assert done.run["maps"] == {"depth 0.1 m": "depth_0.1_m", "depth 1.5 m": "depth_1.5_m"}
    assert sum(stage["name"].endswith("examine") for stage in done.run["stages"]) == 1
    with xarray.open_dataset(done.folder / "maps.nc") as maps:
        assert maps.prediction.dims == ("depth", "y", "x") and maps.depth.attrs["positive"] == "down"
        for depth in (0.1, 1.5):
            centres, mean = read(done.folder / f"depth_{depth}_m/prediction.tif")
            assert np.corrcoef(mean, carbon(centres, depth))[0, 1] > 0.95
            assert mean.mean() == pytest.approx(carbon(centres, depth).mean(), abs=0.5)
            layer = maps.prediction.sel(depth=depth).values
            np.testing.assert_array_equal(layer[np.isfinite(layer)], mean)

    deep = done.folder / "depth_1.5_m"
    assert pd.read_csv(deep / "sites.csv").value.max() < 30  # the topsoil's readings are not drawn on the subsoil
    assert len(pd.read_csv(deep / "exceedances.csv")) == (table.carbon > 30).sum() > 0
    page = visit(deep / "report.html", width=390)
    assert "carbon at 1.5 m" in page.inner_text("h1") and page.locator(".profiles svg").count() == 40
    assert page.get_by_alt_text("vertical section").count() == 1
    page.get_by_label("Depth", exact=True).fill("0")
    assert page.evaluate("Math.min(...explorer.shown.sites.reading.map(parseFloat))") > 20
    assert "carbon at 0.1 m" in visit(done.folder / "index.html").inner_text("body")

    one = krigeflow("map", *FLAGS, "--at-depth", 1.5, out="one", settings=SETTINGS)
    np.testing.assert_array_equal(read("one/prediction.tif")[1], mean)
    assert one.run["depth"] == 1.5 and not one.run["warnings"]


def test_with_no_depth_asked_for_round_ones_are_chosen_and_a_far_one_is_warned_of(krigeflow):
    write_cores()
    chosen = krigeflow("map", *FLAGS, settings=SETTINGS).run
    assert [each["depth"] for each in chosen["variables"].values()] == [0.1, 0.6, 1.5]
    assert any("these were mapped: 0.1, 0.6, 1.5 m" in warning for warning in chosen["warnings"])
    far = krigeflow("map", *FLAGS, "--at-depth", 30, out="far", settings=SETTINGS).run
    assert any("The depth of 30 m lies" in warning and "30cm" in warning for warning in far["warnings"])


def test_what_lies_at_other_depths_than_the_map_is_warned_of(krigeflow):
    write_cores()
    flags = ["--at-depth", 1.5, "--exceed", 30, "--targets", "cores.csv"]
    warnings = " ".join(krigeflow("map", *FLAGS, *flags, settings=SETTINGS).run["warnings"])
    assert "At depths that are not mapped, carbon is over the limit of 30 at" in warnings
    assert "from_cm was not used, since every target is predicted at the depth of the map" in warnings


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([*FLAGS[:5], "--at-depth", 1], "name their column with --depth"),
        ([*FLAGS, "--at-depth", "deep"], "is no depth"),
    ],
)
def test_a_depth_that_cannot_be_mapped_is_refused(krigeflow, flags, message):
    write_cores()
    refused = krigeflow("map", *flags)
    assert refused.status and message in " ".join(refused.err.split())


def test_a_region_of_nested_wells_tells_of_a_screen_that_was_read_a_day_before_a_clean_one(tmp_path, monkeypatch):
    reading = {"crs": "local", "value": "value", "depth": "depth"}
    settings = ONE_RECIPE | {"preset": "auto", "clusters": 1, "fit": {}, "store": "store", "reading": reading}
    settings["map"] = {"cell": 20, "exceed": 100}
    (region,) = read_regions([str(write_region(tmp_path, settings=settings, settle_seconds=0.05, combine="history"))])
    shallow = network(8, 3).assign(depth=5, value=lambda table: 50 * table.value)
    deep = shallow.assign(depth=30, value=shallow.value / 1000, date=pd.to_datetime(shallow.date) + pd.Timedelta("1D"))
    pd.concat([shallow.assign(date=pd.to_datetime(shallow.date)), deep]).to_csv(
        Path(region.surveys, "a.csv"), index=False
    )
    ticks, png = [], drawing.png
    monkeypatch.setattr(drawing, "png", lambda axes: (png(axes), ticks.extend(axes.get_xticklabels()))[0])

    run_once(region)
    reasons = json.loads((tmp_path / "maps/status.json").read_text())["reasons"]
    assert sum("at a depth of 5 m" in reason and "over the limit" in reason for reason in reasons) == 8
    report = (published(tmp_path / "maps")["folder"] / "depth_30_m/report.html").read_text()
    assert "in the period, at all depths" in report and "at 30 m.</p>" in report
    labels = {tick.get_text() for tick in ticks}
    assert {"10", "100", "1000"} <= labels and not any("$" in label for label in labels)


def test_another_analyte_with_non_detects_helps_and_its_gain_is_reported(krigeflow, visit):
    table, rng = network(150, 1, scale=6), np.random.default_rng(0)
    zinc = np.exp(table.value - 20 + rng.normal(0, 0.1, 150))
    long = pd.concat(
        [
            table[:30].assign(analyte="lead", value=table.value.round(3)),
            table.assign(analyte="zinc", value=zinc.round(3).astype(str).where(zinc > 0.4, "<0.4")),
            table.assign(analyte="iron", value=rng.uniform(5, 9, 150).round(2)),
        ]
    )
    long.drop(columns="date").to_csv("soil.csv", index=False)
    table[30:][["x", "y"]].to_csv("targets.csv", index=False)
    flags = ["soil.csv", "--value", "value", "--crs", "local", "--where", "analyte=lead", "--targets", "targets.csv"]
    done = krigeflow("map", *flags, "--secondary", "zinc", "--secondary", "iron", settings=SETTINGS)
    errors = pd.read_csv(done.folder / "predictions.csv").prediction.to_numpy() - table.value[30:]
    assert errors.std() < 0.35 * table.value.std()
    zinc, iron = json.loads((done.folder / "model.json").read_text())["secondary"]
    assert zinc["used"] and zinc["gain_at_sites"] > 0.5 and not iron["used"]
    assert "zinc gains" in " ".join(done.out.split())
    assert "left out" in visit(done.folder / "report.html").text_content("#secondary")
