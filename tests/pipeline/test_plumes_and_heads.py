"""Wells that join or leave a plume, heads in a column, site plans, and bad input."""

import json
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from networks import ONE_RECIPE, network

SETTINGS = ONE_RECIPE | {"map.cell": 4, "reading.crs": "local", "reading.value": "value"}


def test_wells_that_join_make_no_trend(krigeflow):
    """A plume that never changes. The wells that close it to the east come only in the last round."""
    table = network(45, 6, lasting=1, noise=0.05)
    table["value"] += 40 * np.exp(-((table.x - 55) ** 2 + (table.y - 50) ** 2) / 600)
    table[(table.x < 65) | (table.date == table.date.max())].to_csv("wells.csv", index=False)
    settings = SETTINGS | {"plume": {"porosity": 0.3, "thickness": 2}}
    done = krigeflow("map", "wells.csv", "--at", "all", "--exceed", 30, "--below", 5, settings=settings)
    over, under = done.run["plume"]
    table = pd.read_csv(done.folder / "plume.csv")
    assert over["verdict"] == "stable" and not over["centre"]["moves"] and "over 30: stable" in done.out
    assert table.area[:6].to_numpy() == pytest.approx(np.pi * 600 * np.log(4), rel=0.12)
    assert table.closed[:6].tolist() == ["no"] * 5 + ["yes"]
    assert not table.area[6:].any() and table.x[6:].isna().all() and under["centre"] is None
    assert table.mass.isna().all() and "needs a unit of mass in a volume" in done.err


def test_a_plume_whose_wells_are_no_longer_read_is_not_called_shrinking(krigeflow):
    table = network(30, 8, lasting=0.3)
    table["value"] += 40 * np.exp(-((table.x - 55) ** 2 + (table.y - 50) ** 2) / 600)
    hot = set(table.well[table.value > 32])
    table[~table.well.isin(hot) | (table.date < np.sort(table.date.unique())[2])].to_csv("wells.csv", index=False)
    settings = SETTINGS | {"map.max_rounds": 6, "map.simulation.realisations": 40}
    done = krigeflow("map", "wells.csv", "--at", "all", "--exceed", 30, settings=settings)
    assert done.run["plume"][0]["verdict"] == "cannot tell" and set(done.run["plume"][0]["unread"]) >= hot > set()
    assert "and not read lately" in (done.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--heads", "GW", "--by", "well"], "No variable is called GW"),
        (["--site-plan", "absent.dxf"], "absent.dxf"),
        (["--site-plan", "wrong.dxf"], "is no DXF file inside"),
        (["--site-plan", "wells.csv"], "cannot be read as a site plan"),
        (["--set", "plume.porosity=0.3"], "needs both the porosity and the thickness"),
    ],
)
def test_bad_input_is_refused(krigeflow, flags, message):
    network(8, 1).to_csv("wells.csv", index=False)
    Path("wrong.dxf").write_text("<OGRVRTDataSource/>")
    done = krigeflow("map", "wells.csv", *flags, settings=SETTINGS)
    assert done.status == 2 and message in " ".join(done.err.split()) and not done.folder.exists()


def test_heads_may_be_a_column_and_a_plan_in_another_crs_keeps_its_lettering(krigeflow):
    table = network(12, 1).assign(x=lambda rows: rows.x + 451_000, y=lambda rows: rows.y + 331_000)
    table.assign(level=400 - 0.001 * table.y).drop(columns="date").to_csv("wells.csv", index=False)
    shapes = [shapely.Point(451_050, 331_050), shapely.box(451_040, 331_040, 451_060, 331_060)]
    plan = geopandas.GeoDataFrame({"name": ["Tank", "Yard"]}, geometry=shapes, crs=27700)
    plan.to_crs(4326).to_file("plan.kml", driver="KML")
    settings = SETTINGS | {"reading.crs": "EPSG:27700"}
    done = krigeflow("map", "wells.csv", "--heads", "level", "--site-plan", "plan.kml", settings=settings)
    assert set(done.run["maps"]) == {"value", "level"}
    (only,) = json.loads((done.folder / "value/run.json").read_text())["flow"]["rounds"]
    assert np.cos(np.radians(only["azimuth"])) == pytest.approx(1) and only["gradient"] == pytest.approx(0.001)
    drawn = pyogrio.read_dataframe(done.folder / "value/contours.gpkg", layer="site_plan")
    assert drawn.text.tolist() == ["Tank", ""] and drawn.distance(shapes[0]).tolist() == pytest.approx([0, 10], abs=0.1)
